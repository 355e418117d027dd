"""One elasticity for a whole economy, from those of its sectors."""
