"""The running product: threads, clocks, ports and the configuration."""
