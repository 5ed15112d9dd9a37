"""What the tasks, the tests, the benchmarks and the pictures share."""
