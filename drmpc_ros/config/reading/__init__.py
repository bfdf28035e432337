"""From YAML and the spellings of a value to typed parameters."""
