"""The views of `SupplyResult`."""
