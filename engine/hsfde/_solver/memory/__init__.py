"""The memory sum: its stages, and the code that prepares them."""
