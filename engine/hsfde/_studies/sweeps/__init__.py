"""The parts of a sweep: what its keys stand for, how its cells run, and how their results are joined."""
