"""The command line. Each command imports what it needs, so that `hand stop` starts at once."""
