"""Signals in CSV and other text, however they were saved."""
