"""Registered devices: their registrations, states, conflicts and export."""
