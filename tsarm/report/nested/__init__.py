"""The views of `NestedResult`."""
