"""Backyard Brains SpikerBox amplifiers, over USB serial."""
