"""From measurements to the state, and to what the model missed."""
