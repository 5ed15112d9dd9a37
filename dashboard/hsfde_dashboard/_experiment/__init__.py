"""The experiment: its parameters, a snapshot of them, and its link."""
