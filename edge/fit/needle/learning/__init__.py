"""Revising an intramuscular model from recent signal."""
