"""Following paths far beyond the range of floats, and far into the tail of their law."""
