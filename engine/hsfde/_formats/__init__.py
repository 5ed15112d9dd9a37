"""Between text and a model, and between a result and its file."""
