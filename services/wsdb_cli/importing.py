"""Hands each file to the service that owns its subject, and commits only if all are good."""

from collections.abc import Iterator, Sequence
from contextlib import ExitStack
from dataclasses import dataclass, field
from pathlib import Path

from wsdb_cli.site import Site
from wsdb_geo.tiles import TerrainError, is_tile
from wsdb_ingestion import catalogue
from wsdb_ingestion.imports import Importer, PreparedImport, Tracker
from wsdb_ingestion.readers import read_into
from wsdb_ingestion.records import Records
from wsdb_notification.addresses import Address, read_addresses, replace_addresses
from wsdb_registry.certified import read_fcc_ids, replace_fcc_ids
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import InvalidInputError
from wsdb_runtime.files.text import BadFileError, UserFile, is_clutter, read_files
from wsdb_runtime.tracing import span

# In a folder these are passed over. Any other file might hold protections, so it must be read.
DOCUMENT_SUFFIXES = (".md", ".pdf", ".html", ".png", ".jpg", ".rst", ".ini", ".db")
DOCUMENT_STEMS = ("readme", "license", "licence", "notice", "notes")


@dataclass
class ImportOutcome:
    prepared: PreparedImport | None = None
    fcc_ids: set[str] = field(default_factory=set)
    addresses: list[Address] = field(default_factory=list)
    passed_over: list[str] = field(default_factory=list)


def run_import(site: Site, paths: Sequence[Path], track: Tracker = iter) -> ImportOutcome:
    records, outcome, now = Records(), ImportOutcome(), system_clock()
    for file in _files(paths, outcome.passed_over):
        _read(file, records, outcome)
    if not (records.kinds or outcome.fcc_ids or outcome.addresses):
        raise BadFileError(f"there is nothing to import in {', '.join(map(str, paths))}")

    if records.kinds:
        importer = Importer(site.store("ingestion"), site.rules, site.terrain, site.settings.demo)
        try:
            outcome.prepared = importer.prepare(records, now, track)
        except TerrainError as error:
            raise InvalidInputError("no-terrain", str(error)) from error
    # Every store is written before any commits, so a failure in one undoes the others.
    with span("import"), ExitStack() as writing:
        if outcome.prepared and outcome.prepared.revision:
            connection = writing.enter_context(site.store("ingestion").write())
            catalogue.commit(connection, outcome.prepared.revision)
        if outcome.fcc_ids:
            replace_fcc_ids(
                writing.enter_context(site.store("registry").write()), outcome.fcc_ids, now
            )
        if outcome.addresses:
            connection = writing.enter_context(site.store("notification").write())
            replace_addresses(connection, outcome.addresses, system_clock())
    return outcome


def _read(file: UserFile, records: Records, outcome: ImportOutcome) -> None:
    text = file.text()
    if read_into(records, file.name, text):
        return
    if fcc_ids := read_fcc_ids(file.name, text):
        outcome.fcc_ids.update(fcc_ids)
    elif addresses := read_addresses(file.name, text):
        outcome.addresses += addresses
    else:
        raise BadFileError(
            f"{file.name} is {'in no format that wsdb imports' if text.strip() else 'empty'}."
            " Expected a WaveDB CSV file, a GeoJSON boundary, a list headed fcc_id,"
            " or one headed callsign and email."
        )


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
