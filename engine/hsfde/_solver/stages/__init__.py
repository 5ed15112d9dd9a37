"""Compiled stages, and the program that calls them at every step."""
