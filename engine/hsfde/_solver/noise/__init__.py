"""All that is random, as a pure function of (seed, path, time)."""
