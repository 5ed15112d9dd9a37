"""The Panel interface: controls, tabs, and the page around them."""
