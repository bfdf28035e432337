"""The quadratic cost's target at each stage, and the terminal cost that goes with it."""
