"""Reads the protected entities straight from ingestion's outbox, mending it if it is damaged."""

from contextlib import suppress

from wsdb.installation import Installation
from wsdb_protection.replica import ProtectionReplica
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import UnavailableError
from wsdb_runtime.messaging.events import unseal_keyed
from wsdb_runtime.messaging.topics import DATA_VERSION_KEY, PROTECTION
from wsdb_runtime.storage import outbox


def stored_replica(installation: Installation) -> ProtectionReplica:
    """Returns the data in force, first mending a damaged outbox, since no server may be running."""
    with suppress(UnavailableError):
        return _read(installation)

    from wsdb_ingestion.publications import ProtectionPublication  # slow to import
    from wsdb_runtime.messaging.comparison import Comparison

    Comparison(installation.store("ingestion"), ProtectionPublication()).mend_all(system_clock())
    return _read(installation)


def _read(installation: Installation) -> ProtectionReplica:
    replica = ProtectionReplica(installation.rules)
    with installation.store("ingestion").read() as connection:
        records = outbox.read_after(connection, 0, [PROTECTION.name], limit=None)
    try:
        for _, record in records:
            replica.apply(unseal_keyed(PROTECTION, record))
    except Exception as error:  # damage that still parses can fail anywhere, even in GEOS
        message = f"a stored protected entity cannot be read: {error}"
        raise UnavailableError("unreadable-data", message) from error
    if records and records[-1][1].key != DATA_VERSION_KEY:
        raise UnavailableError("unreadable-data", "the stored entities end with no data version")
    replica.check_trusted()
    return replica
