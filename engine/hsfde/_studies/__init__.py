"""One file for each public call, with the fits and bounds that they share."""
