"""What every layer may use: errors and faults, safe files, child processes, and plain data."""
