"""What the engine gives, to hold the page against."""

import numpy as np

import hsfde

VOLATILITY = hsfde.load("volatility")


def run(model=VOLATILITY, **settings):
    """At the 321 times that are plotted."""
    return hsfde.simulate(model, times=np.linspace(0, settings.get("T", 10), 321), **settings)


def mean(model=VOLATILITY, **settings):
    return run(model, **settings).x.values[..., 0].mean(axis=0)


HOSTILE = "<img src=x onerror=\"window.hacked=1\"> $\\\\frac$ ''' =1+1"


OWN = f"""title = '''{HOSTILE.replace("'", "")}'''
[parameters]
pull = 2  # my note
[state.y]
drift = "-pull*y + m"
diffusion = 0.2
history = "cos(u)"
[memory.m]
of = "y"
measure = {{ kind = "uniform", min = 0, max = 2 }}
"""
