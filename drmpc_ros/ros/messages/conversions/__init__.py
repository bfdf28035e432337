"""What each topic's frames do to its numbers. Both directions of a conversion stand together."""
