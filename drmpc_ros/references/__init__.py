"""What to track: set-points, trajectories, paths and forecasts."""
