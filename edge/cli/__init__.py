"""The command line. Only the chosen command is imported, so that `hand stop` starts at once."""
