"""What stands or moves around a base, and the distance to keep from it."""
