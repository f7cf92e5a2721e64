"""The list of certified models, and the classes that each is certified for."""
