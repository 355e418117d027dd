"""The page of ``tsarm prepare``."""
