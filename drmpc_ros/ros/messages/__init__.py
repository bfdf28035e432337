"""Messages to and from vectors: types, fields and frames."""
