"""Problems, noise and processes that several test files use."""
