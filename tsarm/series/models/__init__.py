"""The specifications that the engine chooses among, one to a module.

Each takes `checked`. Without it a model is fitted as in the paper. With it, trend and step always
stay, and standard errors allow for small samples and unequal variances.
"""
