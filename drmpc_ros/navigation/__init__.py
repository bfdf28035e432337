"""All that knows of wheels, paths and obstacles. The control step sees only the `Navigator`."""
