"""Tables of measurements as people keep them: their cells, columns, numerals and dates."""
