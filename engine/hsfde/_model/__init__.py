"""What an equation is: expressions, measures, the model and its file."""
