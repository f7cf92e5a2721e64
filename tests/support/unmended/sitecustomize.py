"""On PYTHONPATH, this switches off every owner's check, to show that a test fails without it."""

import asyncio

from wsdb_runtime.messaging.reconciler import Reconciler

Reconciler.__init__ = lambda *_: None
Reconciler.run = lambda _: asyncio.Event().wait()
