"""What every service stands on: settings, store, outbox, bus, cache, keys and HTTP."""

from wsdb_compat import keep_old_names

keep_old_names()
