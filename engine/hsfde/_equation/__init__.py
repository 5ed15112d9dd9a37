"""What an equation is, as immutable values. Nothing here reads a file."""
