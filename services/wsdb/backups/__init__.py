"""Backups, and other copies of a whole installation."""
