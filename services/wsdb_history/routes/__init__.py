"""The routes of the history service."""
