"""Random numbers by counter, and the distributions that are drawn from them."""
