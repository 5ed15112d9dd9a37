"""What the tabs and the sidebar are built from: controls, readouts and the editor."""
