"""The expression tree: parsing, differentiating and typesetting it."""
