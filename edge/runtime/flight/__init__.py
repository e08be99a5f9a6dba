"""The flight recorder, its files, and their replay."""
