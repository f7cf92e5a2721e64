from tests.support.tools import PROJECT
from wsdb.chart_files import chart_files


def test_the_charts_generated_files_are_up_to_date():
    for name, text in chart_files().items():
        assert (PROJECT / "charts/wsdb/files" / name).read_text() == text, "run `make chart-files`"
