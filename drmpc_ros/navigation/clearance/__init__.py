"""The distance to keep from obstacles: its constraints on a plan, and its learned margin."""
