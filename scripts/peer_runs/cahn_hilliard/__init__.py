"""PFHub's benchmark 1b, by kernmpi and its peers. Run it through `scripts/peers cahn-hilliard`."""
