"""Whether a step resolves an equation."""
