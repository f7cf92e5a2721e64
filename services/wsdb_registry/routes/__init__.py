"""The registry's REST routes."""
