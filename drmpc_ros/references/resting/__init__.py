"""How a model that is no drive comes to rest."""
