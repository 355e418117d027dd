"""The views of `CounterfactualResult`."""
