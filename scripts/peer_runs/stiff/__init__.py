"""Times kernmpi beside CVODE, SciPy and FiPy on stiff problems. Run it as `scripts/peers stiff`."""
