"""Sliders and plots for hsfde. Modules that start with an underscore are private."""

from hsfde_dashboard._notebook import Experiment
from hsfde_dashboard._plots.public import plot

__all__ = ["Experiment", "plot"]
