"""Serving many visitors: the server, their workers, and every workaround for a library."""
