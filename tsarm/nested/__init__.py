"""Micro and macro elasticities together (Feenstra, Luck, Obstfeld and Russ 2018)."""
