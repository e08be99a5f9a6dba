"""Intramuscular electrodes, decoded by a beam of firing scenarios."""
