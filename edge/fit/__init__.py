"""Calibrating and decoding, whatever the kind of electrode."""
