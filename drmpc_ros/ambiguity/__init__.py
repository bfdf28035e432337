"""What is known about the disturbance, how it is learned, and the risk that is left."""
