"""Planning's REST routes."""
