"""Linear algebra that the layers above share, and the short ways round NumPy."""
