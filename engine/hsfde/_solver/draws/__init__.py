"""Random numbers by counter, and the laws that are drawn from them."""
