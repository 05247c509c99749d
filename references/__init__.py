"""Known answers and made-up centres, which the tests and the benchmarks share."""
