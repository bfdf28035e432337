"""Parameters: their schema, their files, and the problem that they describe."""
