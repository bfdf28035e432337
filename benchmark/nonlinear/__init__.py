"""Nonlinear problems: the cost and the step beside IPOPT's, and the step beside acados's.

examples/     published problems, as configurations
oracle.py     their plant and their cost, in code that shares nothing with the package
ipopt.py      nominal MPC on that, solved to convergence in each step
loops.py      either controller in a closed loop
"""

SECTIONS = ["published", "hops", "random_problems", "optimality", "iteration"]
