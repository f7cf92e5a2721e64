"""An import, from downloading its files to a new data version, and the checks on the way."""
