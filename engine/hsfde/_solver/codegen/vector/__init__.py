"""Generated loops over lanes, written directly as vector instructions."""
