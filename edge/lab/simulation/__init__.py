"""Seeded EMG with known discharges."""
