"""The Brownian motions and the regimes, as pure functions of (seed, path, time)."""
