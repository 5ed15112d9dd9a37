"""Equations as they stand on paper: a second way to write the tables of a model file."""
