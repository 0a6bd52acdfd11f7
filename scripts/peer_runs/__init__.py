"""Times kernmpi beside other solvers, each to the same error. Run it through `scripts/peers`."""
