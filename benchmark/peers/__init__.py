"""Other libraries' controllers, one module for each library."""
