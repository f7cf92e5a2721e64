"""Hands each file to the service that owns its subject, and commits only if all are good."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from wsdb_cli.site import Site
from wsdb_geo.tiles import TerrainError, is_tile
from wsdb_ingestion import catalogue
from wsdb_ingestion.imports import Importer, PreparedImport, Tracker
from wsdb_ingestion.readers import read_into
from wsdb_ingestion.records import Records
from wsdb_registry.certified import read_fcc_ids, replace_fcc_ids
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import InvalidInputError
from wsdb_runtime.files.text import BadFileError, UserFile, is_clutter, read_files
from wsdb_runtime.tracing import span

# In a folder these are passed over. Any other file might hold protections, so it must be read.
DOCUMENT_SUFFIXES = (".md", ".pdf", ".html", ".png", ".jpg", ".rst", ".ini", ".db")
DOCUMENT_STEMS = ("readme", "license", "licence", "notice", "notes")


@dataclass(frozen=True)
class ImportOutcome:
    prepared: PreparedImport | None
    fcc_ids: frozenset[str]
    passed_over: list[str]


def run_import(site: Site, paths: Sequence[Path], track: Tracker = iter) -> ImportOutcome:
    records, fcc_ids, passed_over = Records(), set[str](), list[str]()
    for file in _files(paths, passed_over):
        text = file.text()
        if read_into(records, file.name, text):
            continue
        if (listed := read_fcc_ids(file.name, text)) is None:
            raise BadFileError(
                f"{file.name} is {'in no format that wsdb imports' if text.strip() else 'empty'}."
                " Expected a WaveDB CSV file, a GeoJSON boundary, or a list headed fcc_id."
            )
        fcc_ids.update(listed)
    if not records.kinds and not fcc_ids:
        raise BadFileError(f"there is nothing to import in {', '.join(map(str, paths))}")

    now, prepared = system_clock(), None
    if records.kinds:
        importer = Importer(site.store("ingestion"), site.rules, site.terrain, site.settings.demo)
        try:
            prepared = importer.prepare(records, now, track)
        except TerrainError as error:
            raise InvalidInputError("no-terrain", str(error)) from error
    # Both stores are written before either commits, so a failure in one undoes the other.
    with span("import"), site.store("ingestion").write() as ingestion:
        if prepared and prepared.revision:
            catalogue.commit(ingestion, prepared.revision)
        if fcc_ids:
            with site.store("registry").write() as registry:
                replace_fcc_ids(registry, fcc_ids, now)
    return ImportOutcome(prepared, frozenset(fcc_ids), passed_over)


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
