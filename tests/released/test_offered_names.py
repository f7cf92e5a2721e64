"""What each library says that it offers, in `__all__`."""

import doctest
import importlib
import subprocess
import sys

import pytest

from tests.released import surface


@pytest.mark.parametrize("library", surface.LIBRARIES)
def test_every_offered_name_resolves(library):
    exec(f"from {library} import *", found := {})
    assert found.keys() - {"__builtins__"} == set(importlib.import_module(library).__all__)
    with pytest.raises(ImportError):
        exec(f"from {library} import no_such_name")


@pytest.mark.parametrize(
    "library", ["client", "events", "geo", "paws", "propagation", "rules", "runtime"]
)
def test_the_example_in_a_librarys_docstring_runs(library):
    failed, attempted = doctest.testmod(importlib.import_module(f"wsdb_{library}"))
    assert (failed, attempted > 0) == (0, True)


def test_importing_a_library_loads_nothing_heavy():
    heavy = {"fastapi", "google.protobuf", "numba", "numpy", "pydantic", "sqlalchemy"}
    code = "import sys, wsdb_events, wsdb_paws, wsdb_rules, wsdb_runtime; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", code], text=True).split()
    assert heavy.intersection(loaded) == set()


def test_a_release_records_the_offered_names_and_no_others():
    names = surface.python_names()
    assert names["wsdb:open"] == ["folder", ":terrain=", ":rules="]
    assert {"wsdb:PowerTable.causes", "wsdb_engine:ReferenceEvaluator.explain"} <= names.keys()
    assert {name.partition(":")[0] for name in names} == set(surface.LIBRARIES)
