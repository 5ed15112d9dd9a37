"""Each plot, defined once as data, and three ways to draw it: live, in a notebook and for print."""
