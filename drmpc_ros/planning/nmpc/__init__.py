"""The adaptive method: one quadratic program about the last plan, with learned margins."""
