"""One module for each vendor. Its `read` gives the channels, or None for another's file."""
