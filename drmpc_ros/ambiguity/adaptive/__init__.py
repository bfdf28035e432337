"""What the adaptive method learns: the errors themselves, and the margins that they call for."""
