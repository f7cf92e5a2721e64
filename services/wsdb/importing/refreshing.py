"""Puts downloaded files in force, each apart from the rest, and applies what was held back."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain

from wsdb.importing.files import add_certified_change, commit_entities, entities_of, list_row_counts
from wsdb.importing.lists import ListSender, NewList, write_lists
from wsdb.importing.refresh_sources import CERTIFIED, FIXED_DEVICES, STATIONS, Downloads
from wsdb.installation import Installation
from wsdb_ingestion.catalogue import Catalogue
from wsdb_ingestion.importing import holding, pipeline
from wsdb_ingestion.importing.contour_cache import record_contour_inputs
from wsdb_ingestion.importing.pipeline import Outcome
from wsdb_ingestion.importing.revisions import revise
from wsdb_ingestion.importing.sources import Hold, SourceKey, Sources
from wsdb_registry.certified.changes import commit_certified, plan_certified, plan_removal
from wsdb_registry.certified.fcc_list import CertifiedList
from wsdb_registry.devices.shared_devices import IMPORTED
from wsdb_registry.imported_lists import CERTIFIED_REMOVALS, SHARED_DEVICES
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import RefusalError
from wsdb_runtime.telemetry.tracing import span


@dataclass
class Refresh:
    """One refresh. `run` fills in `holds`, and adds to the failures of `downloads`."""

    installation: Installation
    downloads: Downloads
    is_forced: bool = False
    """Suspicious losses are applied too."""
    track: pipeline.Tracker = iter
    spread: pipeline.Spreader = pipeline.one_by_one
    holds: dict[SourceKey, Hold] = field(default_factory=dict, init=False)
    _incoming: pipeline.IncomingEntities = field(default_factory=dict, init=False)

    def run(self) -> Outcome:
        """Commits the protections first, so that no trouble with another list can delay them."""
        installation, store = self.installation, self.installation.store("ingestion")
        with span("refresh"):
            outcome = revise(
                store, installation.rules, installation.settings.demo, self._plan, self._commit
            )
            self._write_lists(outcome)
            with store.write() as connection:
                self._note_sources(Sources(connection), system_clock())
            record_contour_inputs(store, chain(*self._incoming.values()))
        outcome.row_counts |= list_row_counts(self.downloads.files)
        return outcome

    def _plan(self) -> Outcome:
        self._build_entities()
        records, rules = self.downloads.files.records, self.installation.rules
        if not self._incoming:
            return Outcome(warnings=list(records.notes))
        with self.installation.store("ingestion").read() as connection:
            outcome, self.holds = holding.plan_refresh(
                Catalogue(connection),
                rules,
                records,
                self._incoming,
                system_clock(),
                self.is_forced,
            )
        return outcome

    def _build_entities(self) -> None:
        listings, self._incoming = self.downloads.files.records.listings, {}
        for source in (each for each in self.downloads.read if each.key in listings):
            track = self.track if source.key == STATIONS else iter
            with self._noting_failure(source.key):
                self._incoming |= entities_of(
                    self.installation, {source.key: listings[source.key]}, track, self.spread
                )

    def _commit(self, catalogue: Catalogue, outcome: Outcome) -> None:
        if self._incoming:
            records = self.downloads.files.records
            commit_entities(self.installation, catalogue, records, outcome, system_clock())

    def _write_certified(self, listing: CertifiedList, outcome: Outcome) -> None:
        with self.installation.store("registry").write() as connection:
            change = plan_certified(connection, listing, is_fetched=True)
            if change.objection and not self.is_forced:
                reason = f"the FCC's list has changed so that {change.objection}"
                self.holds[CERTIFIED] = Hold(reason, sorted(change.suspicious))
                change = change.without_suspicious_loss()
            commit_certified(connection, change, system_clock())
            CERTIFIED_REMOVALS.supersede(connection, "", system_clock())
        add_certified_change(outcome, change)

    def _write_lists(self, outcome: Outcome) -> None:
        files = self.downloads.files
        if files.certified:
            with self._noting_failure(CERTIFIED):
                self._write_certified(files.certified, outcome)
        if files.devices is not None:
            with self._noting_failure(FIXED_DEVICES):
                devices = NewList(SHARED_DEVICES, files.devices, IMPORTED)
                write_lists(self.installation, [devices], system_clock())

    @contextmanager
    def _noting_failure(self, key: SourceKey) -> Iterator[None]:
        try:
            yield
        except RefusalError as error:
            self.downloads.failures[key] = f"the {key.kind} records were not imported: {error}"

    def _note_sources(self, sources: Sources, now: datetime) -> None:
        downloads, listings = self.downloads, self.downloads.files.records.listings
        ever_read = {(each.source, each.kind) for each in sources.statuses() if each.read_at}
        for key, failure in downloads.failures.items():
            # A mirror need not have every file. The status then names that kind as without source.
            is_optional = key in downloads.absent and key not in (STATIONS, CERTIFIED, *ever_read)
            sources.note_tried(key, now, None if is_optional else failure)
        for key in (each.key for each in downloads.read if each.key not in downloads.failures):
            if key in self.holds:
                sources.note_held(key, now, self.holds[key])
            else:
                ending = holding.ending_of(listings[key]) if key in listings else None
                sources.note_refreshed(key, now, ending)


def release_held(
    installation: Installation, kind: str, is_dry_run: bool, check: Callable[[Outcome], None]
) -> Outcome:
    """Applies the loss that a refresh held back. `check` can stop the commit by raising."""
    store, rules = installation.store("ingestion"), installation.rules
    sender = ListSender(installation)

    def plan() -> Outcome:
        with store.read() as connection:
            key, hold = Sources(connection).hold_of(kind)
            if key != CERTIFIED:
                return holding.plan_release(Catalogue(connection), rules, key, hold, system_clock())
        with installation.store("registry").read() as connection:
            outcome = Outcome(objections=[hold.reason])
            add_certified_change(outcome, plan_removal(connection, hold.records))
        return outcome

    def commit(catalogue: Catalogue, outcome: Outcome) -> None:
        now, sources = system_clock(), Sources(catalogue.connection)
        key, hold = sources.hold_of(kind)
        read_at = sources.note_released(key)
        if key == CERTIFIED:
            sender.add(NewList(CERTIFIED_REMOVALS, hold.records))
            sender.send(catalogue.connection, now)
            return
        note = f"import of the held loss of {kind} records"
        outcome.version = catalogue.commit(
            outcome.first_step, note, now, read_at if key == STATIONS else None
        )
        pipeline.audit_version(catalogue, "import", outcome, forced_past=outcome.objections)

    if is_dry_run:
        return plan()
    outcome = revise(store, rules, installation.settings.demo, plan, commit, check)
    sender.wait_until_stored()
    return outcome
