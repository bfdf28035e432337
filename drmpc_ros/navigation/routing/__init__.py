"""The local way past what is on the path."""
