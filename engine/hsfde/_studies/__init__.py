"""One file for each public call, and what the calls share."""
