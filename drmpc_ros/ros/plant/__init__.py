"""The simulated plant's node."""
