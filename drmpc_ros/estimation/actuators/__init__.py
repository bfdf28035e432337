"""Learn each actuator's gain and lag from the latest periods, with the colour of the noise."""
