"""What each method learns from a period, and whether a plan may rest on it."""
