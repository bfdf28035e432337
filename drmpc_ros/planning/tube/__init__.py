"""The tube method: the feedback is fixed, so that a solve is one small quadratic program."""
