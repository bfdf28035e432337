"""The paper's program in cvxpy: its variables, costs and constraints."""
