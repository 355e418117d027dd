"""The page, figure and notebook view of an aggregation."""
