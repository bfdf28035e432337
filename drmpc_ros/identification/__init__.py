"""From a log to a model, and to a configuration that runs."""
