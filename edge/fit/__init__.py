"""Calibration, mapping and learning. The runtime starts it as a child, and never imports it."""
