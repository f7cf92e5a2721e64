"""A program written against a release keeps working. Each JSON file is one release's surface."""

import json
from pathlib import Path

import pytest

from tests.released import surface

each_release = pytest.mark.parametrize(
    "release", sorted(Path(__file__).parent.glob("*.json")), ids=lambda path: path.stem
)


def breaks_callers(before, after):
    """Whether some call that fitted the first list of parameters does not fit the second."""
    if before is None or before == after:
        return False
    if after is None or "(unpacked)" in before:
        return True

    def by_place(parameters):
        return [each.rstrip("=") for each in parameters if not each.startswith((":", "**"))]

    def names(parameters, is_required=False):
        chosen = (each for each in parameters if not (is_required and "=" in each))
        return {each.strip(":=") for each in chosen if not (is_required and "*" in each)}

    return (
        by_place(after)[: len(by_place(before))] != by_place(before)
        or not names(before) <= names(after)
        or not names(after, is_required=True) <= names(before, is_required=True)
    )


@each_release
def test_the_libraries_keep_their_public_names_and_signatures(release):
    broken = {}
    for name, before in json.loads(release.read_text())["python"].items():
        try:
            if breaks_callers(before, after := surface.parameters_of(surface.find(name))):
                broken[name] = before, after
        except (ImportError, AttributeError):
            broken[name] = "gone"
    assert broken == {}


@each_release
@pytest.mark.parametrize("part", ["commands", "routes", "settings"])
def test_the_flags_routes_and_settings_are_kept(release, part):
    released, now = json.loads(release.read_text())[part], getattr(surface, part)()
    assert released.keys() - now.keys() == set()
    assert [name for name, before in released.items() if breaks_callers(before, now[name])] == []


@pytest.mark.parametrize(
    ("before", "after", "is_broken"),
    [
        (["a"], ["a=", "b=", ":c="], False),
        ([":a", ":b"], [":b", ":a"], False),
        (["a", "b"], ["b", "a"], True),
        (["a"], ["a", "b"], True),
        (["a="], ["a"], True),
        (["a"], [":a"], True),
        ([":a="], [], True),
        (["a", "(unpacked)"], ["a", "b=", "(unpacked)"], True),
    ],
)
def test_which_changes_of_signature_break_a_caller(before, after, is_broken):
    assert breaks_callers(before, after) == is_broken
