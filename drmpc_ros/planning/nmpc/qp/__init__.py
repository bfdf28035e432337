"""The quadratic program of one iteration: its variables, its rows and its solver."""
