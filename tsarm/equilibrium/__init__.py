"""Counterfactuals in general equilibrium: an economy, a shock, a model and a solver."""
