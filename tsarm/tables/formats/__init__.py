"""A module for each format that a table can be written in."""
