"""What every kind of electrode shares."""
