"""From a formula's text to the tree that is computed. Start reading at `passes.py`."""
