import pytest

from tests.support.worlds import STATION
from wsdb_ingestion.emissions import emission_of


def test_a_pattern_is_turned_by_the_antennas_rotation():
    """Half the field is 6 dB down, and a tenth is 20 dB down."""
    fields = [1, 0.5, 0.1, 0.5]
    pattern = ",".join(f"{90 * at}:{field}" for at, field in enumerate(fields))
    emission = emission_of(STATION | {"antenna_pattern": pattern, "antenna_rotation": 90})
    below_peak_db = [emission.pattern_quarter_db[bearing] / 4 for bearing in (90, 180, 270, 0)]
    assert below_peak_db == [0, 6, 20, 6]
    assert emission.peak_erp_kw == pytest.approx(STATION["erp_kw"])


def test_an_even_antenna_has_no_pattern():
    assert emission_of(STATION).pattern_quarter_db == b""


def test_a_station_with_only_a_haat_is_taken_to_stand_that_high():
    emission = emission_of(STATION | {"height_agl": None, "height_amsl": None, "height_aat": 120})
    assert (emission.agl_m, emission.HasField("amsl_m")) == (120, False)
