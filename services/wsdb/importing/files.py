"""Hands each file to the service that owns its subject, and commits only if all are good."""

from collections import Counter
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass, field
from datetime import datetime
from itertools import chain
from pathlib import Path

from wsdb.importing.event_sizes import check_fits
from wsdb.importing.lists import ListSender, NewList, write_lists
from wsdb.installation import Installation
from wsdb_geo.terrain.tiles import TerrainError, is_tile
from wsdb_ingestion.catalogue import Catalogue
from wsdb_ingestion.formats.readers import FormatReader
from wsdb_ingestion.formats.wavedb import ARCHIVE_NAME
from wsdb_ingestion.importing import pipeline
from wsdb_ingestion.importing.contour_cache import ContourCache, record_contour_inputs
from wsdb_ingestion.importing.corrections import Corrections
from wsdb_ingestion.importing.revisions import revise
from wsdb_ingestion.importing.sources import SourceKey, Sources
from wsdb_ingestion.population.census_files import CensusFiles
from wsdb_ingestion.population.store import commit_centres, plan_centres
from wsdb_ingestion.records import TV_STATION, KindName, Listing, Records, check_source
from wsdb_ingestion.setups import note_setup
from wsdb_notification.addresses import ADDRESSES, Address, read_addresses
from wsdb_protection.setups import setup_of
from wsdb_registry.certified.changes import CertifiedChange, plan_certified
from wsdb_registry.certified.fcc_list import CertifiedList
from wsdb_registry.certified.files import read_certified
from wsdb_registry.devices import shared_devices
from wsdb_registry.imported_lists import CERTIFIED_LIST, SHARED_DEVICES
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import InvalidInputError, listed
from wsdb_runtime.files.text import BadFileError, UserFile, is_clutter, read_files
from wsdb_runtime.messaging.topics import PROTECTION
from wsdb_runtime.telemetry.tracing import span

# In a folder these are passed over. Any other file might hold protections, so it must be read.
DOCUMENT_SUFFIXES = (".md", ".pdf", ".html", ".png", ".jpg", ".rst", ".ini", ".db")
DOCUMENT_STEMS = ("readme", "license", "licence", "notice", "notes")


@dataclass
class ImportFiles:
    """The contents of the files of one import, sorted by the service that will store them."""

    records: Records = field(default_factory=Records)
    certified: CertifiedList | None = None
    addresses: list[Address] = field(default_factory=list)
    devices: list[shared_devices.Fields] | None = None
    population: CensusFiles = field(default_factory=CensusFiles)
    passed_over: list[str] = field(default_factory=list)

    @property
    def faults(self) -> list[str]:
        return [row.fault for listing in self.records.listings.values() for row in listing.unusable]

    @property
    def lists(self) -> list[NewList]:
        """Gives what the files hold for services other than ingestion."""
        source = self.records.source or shared_devices.IMPORTED
        lists = (
            NewList(CERTIFIED_LIST, self.certified),
            NewList(SHARED_DEVICES, self.devices, source),
            NewList(ADDRESSES, self.addresses or None),
        )
        return [each for each in lists if each.rows is not None]


class ImportRefusedError(InvalidInputError):
    def __init__(self, outcome: pipeline.Outcome) -> None:
        advice = "Use --force if that is meant."
        super().__init__("import-refused", f"{'; '.join(outcome.objections)}. {advice}")
        self.outcome = outcome


def read_import_files(paths: Sequence[Path], source: str | None = None) -> ImportFiles:
    check_source(source)
    reader, files = FormatReader(source), ImportFiles()
    for file in _files(paths, files.passed_over):
        if ARCHIVE_NAME.search(file.name):
            count = max(0, sum(bool(line.strip()) for line in file.lines()) - 1)
            files.passed_over.append(f"{file.name} ({count:,} withdrawn registrations)")
        elif not (reader.read(file) or files.population.read(file)):
            _read_list(file, files)
    files.records = reader.finish()
    files.passed_over += files.records.passed_over
    has_rows = files.records.listings or files.certified or files.addresses or files.population
    if not has_rows and files.devices is None:
        raise BadFileError(
            " ".join(files.records.notes)
            or f"there is nothing to import in {listed(files.passed_over) or paths[0]}"
        )
    return files


def run_import(
    installation: Installation,
    files: ImportFiles,
    *,
    is_forced: bool = False,
    is_dry_run: bool = False,
    track: pipeline.Tracker = iter,
    spread: pipeline.Spreader = pipeline.one_by_one,
    check: Callable[[pipeline.Outcome], None] = lambda _: None,
    sender: ListSender | None = None,
) -> pipeline.Outcome:
    """Imports the files, or none of them if any is refused.

    `check` can stop the commit by raising. Other services' lists go by `sender`, if there is one.
    Otherwise they are written here, and their transactions commit just before ingestion's.
    """
    store, records = installation.store("ingestion"), files.records
    incoming: pipeline.IncomingEntities = {}
    centres = files.population.messages()

    def plan() -> pipeline.Outcome:
        outcome = pipeline.Outcome(warnings=list(records.notes))
        if records.listings:
            incoming.update(entities_of(installation, records.listings, track, spread))
            with store.read() as connection:
                outcome = pipeline.plan_import(
                    Catalogue(connection), installation.rules, records, incoming, system_clock()
                )
        if files.certified:
            with installation.store("registry").read() as connection:
                change = plan_certified(connection, files.certified, is_fetched=False)
            add_certified_change(outcome, change)
        if centres:
            with store.read() as connection:
                plan_centres(connection, centres, outcome)
        outcome.row_counts |= list_row_counts(files)
        if outcome.objections and not (is_forced or is_dry_run):
            raise ImportRefusedError(outcome)
        return outcome

    def commit(catalogue: Catalogue, outcome: pipeline.Outcome) -> None:
        now = system_clock()
        if incoming:
            commit_entities(installation, catalogue, records, outcome, now)
        for key in incoming:
            Sources(catalogue.connection).note_imported(SourceKey(*key), now)
        if centres:
            commit_centres(catalogue.connection, centres, now)
        if sender:
            sender.send(catalogue.connection, now)
        else:
            write_lists(installation, files.lists, now)

    with span("import"):
        if is_dry_run:
            return plan()
        outcome = revise(store, installation.rules, installation.settings.demo, plan, commit, check)
        record_contour_inputs(store, chain(*incoming.values()))
    return outcome


def commit_entities(
    installation: Installation,
    catalogue: Catalogue,
    records: Records,
    outcome: pipeline.Outcome,
    now: datetime,
) -> None:
    """Commits an import's change, with a note of the rules and terrain that it was made under."""
    pipeline.commit(catalogue, records, outcome, now)
    setup = setup_of(installation.rules, installation.terrain)
    note_setup(catalogue.connection, setup, now, is_served=False)


def entities_of(
    installation: Installation,
    listings: Mapping[tuple[str, KindName], Listing],
    track: pipeline.Tracker = iter,
    spread: pipeline.Spreader = pipeline.one_by_one,
) -> pipeline.IncomingEntities:
    """Makes the records into entities, under the corrections now in force."""
    rules, terrain = installation.rules, installation.terrain
    with installation.store("ingestion").read() as connection:
        corrections = Corrections(connection)
        has_stations = any(kind == TV_STATION for _, kind in listings)
        cache = ContourCache(connection, rules, terrain) if has_stations else None
    try:
        built = pipeline.build_entities(rules, terrain, listings, corrections, track, cache, spread)
    except TerrainError as error:
        raise InvalidInputError("no-terrain", str(error)) from error
    if installation.settings.kafka_brokers and any(built.values()):
        largest = max(chain(*built.values()), key=lambda each: each.entity.ByteSize())
        size, what = largest.entity.ByteSize(), f"the largest {largest.kind} record"
        check_fits(installation.settings, PROTECTION, what, size, "simplify its outline")
    return built


def add_certified_change(outcome: pipeline.Outcome, change: CertifiedChange) -> None:
    """Adds to an outcome what happens to the certified FCC IDs."""
    outcome.list_changes += [("add", f"certified/{each}") for each in change.added]
    outcome.list_changes += [("remove", f"certified/{each}") for each in change.removed]
    outcome.list_summary += change.sentences
    outcome.warnings += change.warnings
    outcome.objections += filter(None, [change.objection])


def list_row_counts(files: ImportFiles) -> dict[str, Counter[str]]:
    """Says what became of the rows of each list that is not of protected entities."""
    addresses = len({each[:3] for each in files.addresses})
    counts = {
        "Certified FCC IDs": files.certified.row_counts if files.certified else Counter(),
        "Addresses of record": +Counter(used=addresses, repeated=len(files.addresses) - addresses),
        "Another database's fixed devices": +Counter(used=len(files.devices or ())),
        "Centres of population": files.population.row_counts,
    }
    return {subject: rows for subject, rows in counts.items() if rows}


def _read_list(file: UserFile, files: ImportFiles) -> None:
    text = file.text()
    if (devices := shared_devices.read_shared_devices(file.name, text)) is not None:
        files.devices = (files.devices or []) + devices
    elif certified := read_certified(file.name, text):
        files.certified = (files.certified or CertifiedList()) + certified
    elif addresses := read_addresses(file.name, text):
        files.addresses += addresses
    else:
        fault = (
            "in no format that wsdb imports; docs/data.md lists them" if text.strip() else "empty"
        )
        raise BadFileError(f"{file.name} is {fault}")


def _files(paths: Sequence[Path], passed_over: list[str]) -> Iterator[UserFile]:
    for path in paths:
        if is_tile(path):
            raise BadFileError(f"{path.name} is terrain. Set WSDB_TERRAIN to its folder instead.")
        for member in sorted(path.rglob("*")) if path.is_dir() else [path]:
            if member != path and (member.is_dir() or is_clutter(member.relative_to(path))):
                continue
            if member != path and _is_not_data(member):
                passed_over.append(member.name)
                continue
            for file in read_files(member):
                if file.name != member.name and _is_not_data(Path(file.name)):
                    passed_over.append(file.name)
                else:
                    yield file


def _is_not_data(path: Path) -> bool:
    is_document = path.suffix.lower() in DOCUMENT_SUFFIXES or path.stem.lower() in DOCUMENT_STEMS
    return is_document or is_tile(path)
