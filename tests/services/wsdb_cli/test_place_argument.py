import json

import pytest
from typer.testing import CliRunner

from tests.released.surface import commands
from tests.support.product import Product
from wsdb_cli.main import app
from wsdb_cli.place_argument import given_place
from wsdb_runtime.errors import RefusalError


@pytest.fixture(scope="module")
def demo(tmp_path_factory):
    return Product(tmp_path_factory.mktemp("places") / "data", demo=True)


def test_every_command_takes_h():
    for command in commands():
        result = CliRunner().invoke(app, [*command.split()[1:], "-h"])
        assert (result.exit_code, "Usage:" in result.output) == (0, True), command


def test_a_negative_longitude_is_not_taken_for_an_option(demo):
    answer = json.loads(
        demo.run("channels", "--gain", -3, "39.39,", -101.05, "--height", 9, "--json")
    )
    assert (answer["lat"], answer["lon"], answer["height_m"]) == (39.39, -101.05, 9)


def test_a_misspelt_option_is_not_taken_for_a_place():
    result = CliRunner().invoke(app, ["channels", "39.39", "-101.05", "--hieght", "30"])
    assert (result.exit_code, "No such option" in result.output) == (2, True)


def test_an_ambiguous_name_says_which_it_took_and_lists_the_others(demo):
    done = demo.attempt("channels", "Colby", "--height", 9, "--json")
    answer = json.loads(done.stdout)
    assert answer["name"] == "Colby, KS"
    assert (answer["lat"], answer["lon"]) == pytest.approx((39.39, -101.05), abs=0.02)
    assert "Using the centre of Colby, KS" in done.stderr
    assert "Colby, WI" in done.stderr


def test_a_missing_minus_sign_or_a_swap_is_offered_its_correction(demo):
    for slip in ((39.39, 101.05), (-101.05, 39.39)):
        assert "Did you mean 39.39, -101.05?" in demo.refusal("channels", *slip, "--height", 9)


def test_lat_and_lon_take_degrees_minutes_and_seconds():
    assert given_place(None, "39°23'24\"N", "101 3 W")[:2] == pytest.approx((39.39, -101.05))


@pytest.mark.parametrize("words", [["Colby,", "WI"], ["colby wisconsin"], ["54421"]])
def test_a_state_or_zip_code_picks_the_town(words, capsys):
    assert given_place(words, None, None).name.startswith("Colby, WI")
    assert "another" not in capsys.readouterr().err


@pytest.mark.parametrize(
    ("words", "lat", "reason"),
    [
        (["Albuqerque"], None, "Did you mean Albuquerque, NM"),
        (["Xqzzy"], None, "Give its latitude and longitude"),
        (["Colby"], "39", "and not both"),
        (None, "north", "--lat: 'north' is not"),
    ],
)
def test_a_place_in_doubt_is_refused_and_never_guessed(words, lat, reason):
    with pytest.raises(RefusalError, match=reason):
        given_place(words, lat, None)
