"""Import demand and export supply together (Farrokhi and Soderbery 2020)."""
