"""How kernmpi scales: timings, counts of messages, and a model. Run it through `scripts/scaling`."""
