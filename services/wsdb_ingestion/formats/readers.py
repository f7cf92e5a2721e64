"""Tells each file's format by its content, and reads it into records."""

from wsdb_ingestion.formats import lms, tv_query, wavedb
from wsdb_ingestion.formats.fcc_contours import is_fcc_contours, read_fcc_contours
from wsdb_ingestion.formats.geojson import read_geojson
from wsdb_ingestion.formats.lms_tables import Dump, is_lms_table
from wsdb_ingestion.records import Records
from wsdb_runtime.files.sheets import find_sheet
from wsdb_runtime.files.text import UserFile


class FormatReader:
    def __init__(self, source: str | None = None) -> None:
        self._records, self._dump = Records(source), Dump()

    def read(self, file: UserFile) -> bool:
        """False if the file is in no format that ingestion knows."""
        head, records = file.head(), self._records
        if head.lstrip().startswith("{"):
            read_geojson(records, file)
        elif is_fcc_contours(file.name, head):
            read_fcc_contours(records, file)
        elif is_lms_table(head):  # before TV Query, which its rows can resemble
            self._dump.add(file)
            return True
        elif tv_query.is_tv_query(head):
            tv_query.read_tv_query(records, file)
        elif find_sheet(file.name, head, wavedb.is_header):
            wavedb.read_wavedb(records, file)
        else:
            return False
        records.files.append(file.name)
        return True

    def finish(self) -> Records:
        if not self._dump.is_empty:
            lms.read_lms(self._records, self._dump)
            self._records.files.append("the LMS dump")
        return self._records
