"""Availability: answers devices over PAWS from its own replica, and owns nothing durable."""
