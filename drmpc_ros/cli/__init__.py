"""The `drmpc` command."""
