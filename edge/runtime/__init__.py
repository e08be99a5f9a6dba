"""The three real-time loops, and their wiring."""
