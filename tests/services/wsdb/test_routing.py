from tests.support.tools import PROJECT
from wsdb.routing import chart_paths


def test_the_charts_paths_are_written_from_the_routing_table():
    written = (PROJECT / "charts/wsdb/files/paths.yaml").read_text()
    assert written == chart_paths(), "run: python -m wsdb.routing > charts/wsdb/files/paths.yaml"
