"""Generating the stages that depend on a model's expressions."""
