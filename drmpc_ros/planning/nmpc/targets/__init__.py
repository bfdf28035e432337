"""What the quadratic cost pulls toward at each stage, and the terminal cost that goes with it."""
