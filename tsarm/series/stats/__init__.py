"""Statistical tests on arrays, one to a module. `tsarm.series.standalone` is their public face."""
