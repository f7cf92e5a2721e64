"""Availability: answers devices and planners from its own replica, and owns nothing durable."""
