"""The plant, its constraints and its cost, in the user's units."""
