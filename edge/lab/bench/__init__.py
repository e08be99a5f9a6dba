"""Measurements of speed, delay and memory. None of them is a test."""
