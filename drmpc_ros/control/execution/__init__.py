"""Running in real time: when to step, where to solve, and saving what was learned."""
