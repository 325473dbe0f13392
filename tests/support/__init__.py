"""Simulated data and slow reference implementations, for the tests and the benchmarks."""
