"""The parameter schema, and the files that users bring."""
