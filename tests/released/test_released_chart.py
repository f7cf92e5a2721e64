"""Values written for a release's chart keep working. Each YAML file is one release's defaults."""

from pathlib import Path

import pytest
import yaml

from tests.deployment.manifests import CHART, of_kind, rendered
from tests.support.tools import PROJECT


def names_in(values, prefix=""):
    for name, value in values.items():
        yield prefix + name
        if isinstance(value, dict):
            yield from names_in(value, f"{prefix}{name}.")


@pytest.mark.parametrize(
    "released", sorted(Path(__file__).parent.glob("chart/*.yaml")), ids=lambda path: path.stem
)
def test_the_chart_keeps_a_releases_values_and_renders_with_them(released):
    before, now = (
        yaml.safe_load(p.read_text()) for p in (released, PROJECT / CHART / "values.yaml")
    )
    assert {*names_in(before)} - {*names_in(now)} == set()
    manifests = rendered("--values", released, "--set", "terrain.existingClaim=tiles")
    assert {f"wsdb-{name}" for name in before["services"]} <= of_kind(
        manifests, "Deployment"
    ).keys()
