"""What the tabs and the sidebar are built from: controls, text and the editor."""
