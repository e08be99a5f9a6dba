"""Calibrating models of amplitudes."""
