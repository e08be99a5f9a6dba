"""The numerical core: float32 arrays in, arrays out. No I/O, clocks or configuration."""
