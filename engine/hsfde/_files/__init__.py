"""Loading and saving models and results."""
