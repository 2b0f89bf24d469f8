"""What the demo, the tests and the benchmarks start the nodes with."""
