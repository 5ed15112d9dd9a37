"""How a memory term weighs the past."""
