"""Sliders and plots for hsfde. Modules that start with an underscore are private."""

from hsfde_dashboard._notebook import Experiment, plot

__all__ = ["Experiment", "plot"]
