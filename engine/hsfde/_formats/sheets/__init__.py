"""Measured histories, and the tables that people keep them in: cells, columns, numerals and dates."""
