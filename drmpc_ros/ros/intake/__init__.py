"""Topics whose messages may be of any size, taken and decoded away from the executor."""
