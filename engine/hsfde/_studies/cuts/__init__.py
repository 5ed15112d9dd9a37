"""Measuring the error of a memory cut, and its rates."""
