"""Hands each file to the service that owns its subject, and commits only if all are good."""

from collections import Counter
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from itertools import chain
from pathlib import Path

from wsdb.installation import Installation
from wsdb_geo.tiles import TerrainError, is_tile
from wsdb_ingestion.catalogue import Catalogue
from wsdb_ingestion.formats.readers import FormatReader
from wsdb_ingestion.formats.wavedb import ARCHIVE_NAME
from wsdb_ingestion.importing import pipeline
from wsdb_ingestion.importing.contour_cache import ContourCache, record_contour_inputs
from wsdb_ingestion.importing.corrections import Corrections
from wsdb_ingestion.importing.safeguards import MOST_SHARE_LOST
from wsdb_ingestion.records import Records, check_source
from wsdb_notification.addresses import Address, read_addresses, replace_addresses
from wsdb_registry import shared_devices
from wsdb_registry.certified import certified_fcc_ids, read_fcc_ids, replace_fcc_ids
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import InvalidInputError, listed
from wsdb_runtime.files.text import BadFileError, UserFile, is_clutter, read_files
from wsdb_runtime.telemetry.tracing import span

# In a folder these are passed over. Any other file might hold protections, so it must be read.
DOCUMENT_SUFFIXES = (".md", ".pdf", ".html", ".png", ".jpg", ".rst", ".ini", ".db")
DOCUMENT_STEMS = ("readme", "license", "licence", "notice", "notes")


@dataclass
class ImportFiles:
    """The contents of the files of one import, sorted by the service that will store them."""

    records: Records = field(default_factory=Records)
    fcc_ids: set[str] = field(default_factory=set)
    addresses: list[Address] = field(default_factory=list)
    devices: list[shared_devices.Fields] | None = None
    passed_over: list[str] = field(default_factory=list)
    fcc_id_rows: int = 0

    @property
    def faults(self) -> list[str]:
        return [row.fault for listing in self.records.listings.values() for row in listing.unusable]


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
        elif not reader.read(file):
            _read_list(file, files)
    files.records = reader.finish()
    files.passed_over += files.records.passed_over
    if not (files.records.listings or files.fcc_ids or files.addresses) and files.devices is None:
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
    check: Callable[[pipeline.Outcome], None] | None = None,
) -> pipeline.Outcome:
    """`check` is called just before the commit, and can stop it by raising."""
    store, records = installation.store("ingestion"), files.records
    with store.read() as connection:
        corrections = Corrections(connection)
        cache = (
            ContourCache(connection, installation.rules, installation.terrain)
            if records.listings
            else None
        )
    try:
        incoming = (
            pipeline.build_entities(
                installation.rules, installation.terrain, records, corrections, track, cache, spread
            )
            if records.listings
            else {}
        )
    except TerrainError as error:
        raise InvalidInputError("no-terrain", str(error)) from error

    # Every store is written before any commits, so a failure in one undoes the others.
    with span("import"), ExitStack() as writing:
        now, outcome = system_clock(), pipeline.Outcome(warnings=records.notes)
        if incoming:
            catalogue = Catalogue(
                writing.enter_context(store.read() if is_dry_run else store.write()),
                installation.settings.demo,
            )
            outcome = pipeline.plan_import(catalogue, installation.rules, records, incoming, now)
        if files.fcc_ids:
            _check_lost_fcc_ids(installation, files.fcc_ids, outcome)
        outcome.row_counts |= _list_row_counts(files)
        if is_dry_run:
            return outcome
        if outcome.objections and not is_forced:
            raise ImportRefusedError(outcome)
        if check:
            check(outcome)
        if incoming:
            pipeline.commit(catalogue, records, outcome, now)
            record_contour_inputs(catalogue.connection, chain(*incoming.values()))
        _write_lists(installation, files, writing)
    return outcome


def _list_row_counts(files: ImportFiles) -> dict[str, Counter[str]]:
    counts = {
        "Certified FCC IDs": (len(files.fcc_ids), files.fcc_id_rows),
        "Addresses of record": (
            len({each[:3] for each in files.addresses}),
            len(files.addresses),
        ),
        "Another database's fixed devices": (len(files.devices or ()),) * 2,
    }
    return {
        subject: +Counter(used=used, repeated=rows - used)
        for subject, (used, rows) in counts.items()
        if rows
    }


def _check_lost_fcc_ids(
    installation: Installation, fcc_ids: set[str], outcome: pipeline.Outcome
) -> None:
    with installation.store("registry").read() as connection:
        before = certified_fcc_ids(connection)
    if lost := sorted(set(before) - fcc_ids):
        is_many = len(lost) > MOST_SHARE_LOST * len(before)
        said = outcome.objections if is_many else outcome.warnings
        said.append(f"it takes {listed(lost)} off the {len(before)} certified FCC IDs")


def _write_lists(installation: Installation, files: ImportFiles, writing: ExitStack) -> None:
    if files.fcc_ids or files.devices is not None:
        registry = writing.enter_context(installation.store("registry").write())
        if files.fcc_ids:
            replace_fcc_ids(registry, files.fcc_ids, system_clock())
        if files.devices is not None:
            source = files.records.source or shared_devices.IMPORTED
            shared_devices.replace_shared_devices(registry, source, files.devices)
    if files.addresses:
        notification = writing.enter_context(installation.store("notification").write())
        replace_addresses(notification, files.addresses, system_clock())


def _read_list(file: UserFile, files: ImportFiles) -> None:
    text = file.text()
    if (devices := shared_devices.read_shared_devices(file.name, text)) is not None:
        files.devices = (files.devices or []) + devices
    elif fcc_ids := read_fcc_ids(file.name, text):
        files.fcc_ids.update(fcc_ids)
        files.fcc_id_rows += len(fcc_ids)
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
