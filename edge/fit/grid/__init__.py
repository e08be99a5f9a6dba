"""Calibrating surface grids."""
