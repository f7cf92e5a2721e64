"""Interference reports, from a look-up to an order."""
