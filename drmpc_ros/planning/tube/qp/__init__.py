"""The tube's quadratic program: its variables, cost and rows, the solver, and the check."""
