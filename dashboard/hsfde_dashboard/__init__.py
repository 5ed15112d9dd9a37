"""Sliders and plots for hsfde. Modules that start with an underscore are private."""

from hsfde_dashboard._experiment import Experiment
from hsfde_dashboard._plot import plot

__all__ = ["Experiment", "plot"]
