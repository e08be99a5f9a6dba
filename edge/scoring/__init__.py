"""Comparing trains of discharges."""
