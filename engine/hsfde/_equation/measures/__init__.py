"""How a memory term weighs the past. The parser reads the kinds from here, so nothing here reads a tree."""
