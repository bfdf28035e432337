"""Wrong parameters and actuators, on plants that share no code with the controller's models."""

SECTIONS = ["parameters", "actuators"]
