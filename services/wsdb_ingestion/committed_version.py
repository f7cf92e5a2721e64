"""Reports the newest data version, so that a replica which never gets it can be seen to lack it."""

import math

from prometheus_client import Gauge

from wsdb_ingestion.catalogue import Catalogue
from wsdb_runtime.storage.store import Store

MEASURE_INTERVAL_S = 5

COMMITTED_VERSION = Gauge("wsdb_committed_version", "The newest data version in the store")
COMMITTED_VERSION.set(math.nan)


def measure_committed_version(store: Store) -> None:
    """Reads the store, since commands commit from other processes."""
    number = math.nan
    try:
        with store.read() as connection:
            number = latest.number if (latest := Catalogue(connection).latest()) else 0
    finally:
        COMMITTED_VERSION.set(number)
