"""Calibrating and revising intramuscular models."""
