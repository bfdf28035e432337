"""The way of a wheeled base: from a path or a goal to a motion that it can follow."""
