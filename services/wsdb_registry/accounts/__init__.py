"""Accounts, their keys, and requests for keys."""
