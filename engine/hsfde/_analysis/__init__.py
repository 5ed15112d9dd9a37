"""What is learned from runs: studies, fitted rates and the bounds of the theory."""
