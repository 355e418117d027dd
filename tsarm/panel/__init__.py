"""Feenstra panel estimators: the elasticity between origins, product by product."""
