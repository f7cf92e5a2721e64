"""A plain install has all that the source imports. The tests' own packages could hide a lack."""

import ast
import re
from importlib.metadata import packages_distributions

from packaging.utils import canonicalize_name

from tests.support.tools import PROJECT


def imported_by_the_source():
    for path in (*PROJECT.glob("libs/**/*.py"), *PROJECT.glob("services/**/*.py")):
        for node in ast.walk(ast.parse(path.read_text())):
            if isinstance(node, ast.Import):
                yield from (each.name for each in node.names)
            elif isinstance(node, ast.ImportFrom) and not node.level:
                yield node.module


def test_every_imported_package_is_in_the_requirements_of_a_plain_install():
    pinned = re.findall(r"^([\w.-]+)==", (PROJECT / "requirements/run.txt").read_text(), re.M)
    sources = packages_distributions()
    packages = {name.partition(".")[0] for name in imported_by_the_source()} & sources.keys()
    assert "fastapi" in packages
    assert {
        name
        for name in packages
        if {"wsdb", *pinned}.isdisjoint(map(canonicalize_name, sources[name]))
    } == set()
