"""Corrects or completes what an earlier release worked out, as a data version like any other."""

from datetime import datetime

from wsdb_ingestion.catalogue import Baseline, Catalogue
from wsdb_ingestion.importing.derivation import derive
from wsdb_ingestion.tables import upgrades_due
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.access import audit
from wsdb_runtime.storage.store import Store


def finish_upgrade(store: Store, rules: RuleSet, now: datetime) -> None:
    """Derives entities anew if a migration asked. Contours are stored, so it needs no terrain."""
    with store.write() as connection:
        due = connection.scalars(upgrades_due.delete().returning(upgrades_due.c.name)).all()
        if not due or not (latest := Catalogue(connection).latest()):
            return
        catalogue = Catalogue(connection, latest.is_demo)
        baseline = Baseline(in_force := catalogue.in_force())
        derive(rules, in_force)
        change = baseline.change_to(in_force)
        if version := catalogue.commit(change, f"upgrade, to {' and '.join(due)}", now):
            subject = f"data version {version.number}"
            audit.record(connection, "upgrade", subject, written=len(change.written))
