"""Against real white space radios in Stillwater, Oklahoma (Islam et al., 2021), near 602 MHz."""

import csv
import shutil

import numpy as np
import pytest

from wsdb.installation import Installation
from wsdb.offline.advising import advice_context
from wsdb.offline.planner import Planner
from wsdb_planning.advice.forms import NetworkForm
from wsdb_planning.advice.networks import network_answer
from wsdb_planning.advice.site_predictions import SitePredictor
from wsdb_planning.advice.verdicts import STILLWATER_ERROR_DB
from wsdb_runtime.settings import Settings

CHANNEL = 35  # 602 MHz is the edge between it and 36


@pytest.fixture(scope="module")
def rows(shared):
    with (shared / "data/answers/stillwater_survey.csv").open() as file:
        return list(csv.DictReader(file))


@pytest.fixture(scope="module")
def links_with(rows, shared, national_import, tmp_path_factory):
    """Gives each site's link by its name, with the measurements of only the sites named."""
    folder = shutil.copytree(national_import, tmp_path_factory.mktemp("stillwater") / "data")
    installation = Installation(Settings(data_dir=folder, terrain=shared / "data/terrain/30s"))
    context, predictor = advice_context(Planner(installation)), SitePredictor()

    async def links(surveyed, channel=CHANNEL, **options):
        sites = [
            {column: row[column] for column in ("name", "lat", "lon", "height")}
            | {"measured_snr_db": row["measured_snr_db"] if row["name"] in surveyed else None}
            for row in rows
        ]
        network = NetworkForm(sites=sites, lowest_channel=14, **options).network()
        answer = await network_answer(context, predictor, network)
        (own,) = (each for each in answer.channels if each.channel == channel)
        return {rows[link.site]["name"]: link for link in own.links}

    return links


@pytest.fixture(scope="module")
def measured(rows):
    return {row["name"]: float(row["measured_snr_db"]) for row in rows if row["measured_snr_db"]}


@pytest.mark.parametrize(("channel", "survey_channel"), [(35, 35), (36, 36), (35, None)])
async def test_each_site_is_predicted_from_the_others_within_a_mean_5_db(
    links_with, measured, channel, survey_channel
):
    errors_db = []
    for name, snr_db in measured.items():
        links = await links_with(measured.keys() - {name}, channel, survey_channel=survey_channel)
        errors_db.append(links[name].down_snr_db - snr_db)
    print(f"mean absolute {np.abs(errors_db).mean():.1f} dB, worst {np.abs(errors_db).max():.1f}")
    assert len(errors_db) == 8
    assert np.abs(errors_db).mean() < 5


async def test_with_no_survey_the_error_is_about_what_a_plan_warns_of(links_with, measured):
    links = await links_with(())
    error_db = np.mean([links[name].down_snr_db - snr_db for name, snr_db in measured.items()])
    print(f"mean {error_db:.1f} dB")
    assert error_db == pytest.approx(STILLWATER_ERROR_DB, abs=3)


async def test_the_site_that_never_connected_is_foreseen_from_the_others(links_with, measured):
    link = (await links_with(measured, survey_channel=CHANNEL))["P16"]
    assert (link.verdict, link.chance < 0.5) == ("too-weak", True)
