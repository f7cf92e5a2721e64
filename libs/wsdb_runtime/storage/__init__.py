"""A service's database, its migrations and outbox, and caches."""
