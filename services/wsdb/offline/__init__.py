"""Answers and advice from a data folder, with no server: for Python and for commands."""
