"""From a problem and a state to a checked feedback policy."""
