"""Tools that never load in the service: files, simulation, rigs, benchmarks and reports."""
