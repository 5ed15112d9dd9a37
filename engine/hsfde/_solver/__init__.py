"""How an equation is stepped: its noise, regimes, memory and scheme, as a plan that threads run."""
