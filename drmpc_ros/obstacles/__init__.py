"""Keeping a base clear of what is round it. A point of the plane is the number x + iy."""
