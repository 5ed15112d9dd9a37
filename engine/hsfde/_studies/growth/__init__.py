"""The parts of `stability`: sizes of paths, their growth rates, exact values, and the words for them."""
