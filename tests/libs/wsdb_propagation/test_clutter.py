import pytest

from wsdb_propagation import Surroundings, clutter_loss_db


@pytest.mark.parametrize(
    ("surroundings", "loss_db"),
    [("rural", 16), ("suburban", 20.5), ("urban", 24.5), ("wooded", 24.5), ("dense-urban", 27.1)],
)
def test_the_loss_is_that_of_ntias_test_data_for_p2108(surroundings, loss_db):
    """These are its rows with the default clutter heights: 2 m up, at 1.5 GHz."""
    assert clutter_loss_db(Surroundings(surroundings), 2, 1500) == pytest.approx(loss_db, abs=0.051)


def test_there_is_no_loss_in_the_open_or_above_the_clutter():
    assert clutter_loss_db(Surroundings.OPEN, 0, 539) == 0
    assert clutter_loss_db(Surroundings.URBAN, 15, 539) == 0
