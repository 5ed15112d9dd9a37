"""The parts of `stationary_law`."""
