"""The service on emulated devices: the demo, the benchmarks and the tests stand on it."""
