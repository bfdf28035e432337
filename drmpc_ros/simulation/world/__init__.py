"""What stands and walks round a simulated base, and the lidar that sees it."""
