"""What every service stands on: settings, store, outbox, bus, cache, keys and HTTP."""
