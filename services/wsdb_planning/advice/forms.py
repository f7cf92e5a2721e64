"""Defines the parameters and bodies that the routes for advice take."""

from typing import Annotated

from pydantic import BaseModel, Field

from wsdb_planning.advice.networks import MOST_CUSTOMERS, Network, checked_network
from wsdb_planning.advice.reception import CHANNELS, USUAL_SENSITIVITY_DBM
from wsdb_planning.advice.site_files import MOST_NAME_CHARACTERS
from wsdb_planning.advice.sites import USUAL_GAIN_DBI, checked_site, name_by_place
from wsdb_rules.channels import EVER_ASSIGNED_CHANNELS, TV_CHANNELS
from wsdb_runtime.files.fields import Metres
from wsdb_runtime.http.names import FormWithSynonyms

SHOWS_PROGRESS = "Sends events: `progress`, and at last `answer` or `problem`"

Latitude = Annotated[float, Field(examples=[39.39])]
Longitude = Annotated[float, Field(description="West is negative", examples=[-101.05])]
Height = Annotated[Metres, Field(description="Metres above the ground, or as in 100ft")]
Gain = Annotated[float, Field(description="dBi")]
Sensitivity = Annotated[float, Field(description="dBm in 6 MHz, with no outside noise")]
Uncertainty = Annotated[Metres, Field(description="Metres, at 95% confidence")]
Channel = Annotated[int, Field(ge=CHANNELS[0], le=CHANNELS[-1], examples=[25])]


class _FromASite(BaseModel):
    lat: Latitude
    lon: Longitude
    height: Height = Field(examples=[30])
    channel: Channel


class _RadioOptions(_FromASite):
    gain: Gain = USUAL_GAIN_DBI
    to_gain: Gain = USUAL_GAIN_DBI
    sensitivity: Sensitivity = USUAL_SENSITIVITY_DBM
    uncertainty: Uncertainty = 50
    at: str | None = Field(None, description="ISO 8601; the default is now")


class LinkOptions(_RadioOptions):
    to_lat: float = Field(examples=[39.45])
    to_lon: float = Field(examples=[-101.1])
    to_height: Height = Field(examples=[10])


class CoverageOptions(_RadioOptions):
    to_height: Height = 10
    radius_km: float = Field(30, description="From 1 to 100", examples=[5])
    progress: bool = Field(False, description=SHOWS_PROGRESS)


class ContourSignalOptions(_FromASite):
    eirp: float = Field(ge=0, le=60, description="The planned site's, in dBm", examples=[36])
    callsign: str = Field(max_length=128, examples=["DEMO-24"])
    station_channel: int = Field(
        ge=EVER_ASSIGNED_CHANNELS[0], le=EVER_ASSIGNED_CHANNELS[-1], examples=[24]
    )


class NetworkSiteForm(FormWithSynonyms):
    name: str | None = Field(None, max_length=MOST_NAME_CHARACTERS)
    lat: Latitude
    lon: Longitude
    height: Height
    gain: Gain = USUAL_GAIN_DBI
    uncertainty: Uncertainty = 50


class NetworkForm(FormWithSynonyms):
    sites: list[NetworkSiteForm] = Field(
        min_length=1,
        max_length=1 + MOST_CUSTOMERS,
        description="The tower, and then its customers",
        examples=[
            [
                {"name": "Tower", "lat": 39.39, "lon": -101.05, "height": 30},
                {"name": "Farm", "lat": 39.45, "lon": -101.1, "height": 6},
            ]
        ],
    )
    sensitivity: Sensitivity = USUAL_SENSITIVITY_DBM
    lowest_channel: int = Field(
        TV_CHANNELS[0],
        ge=TV_CHANNELS[0],
        le=TV_CHANNELS[-1],
        description="The lowest that the radios can tune to; 14 keeps to UHF",
    )
    at: str | None = Field(None, description="ISO 8601; the default is now")

    def network(self) -> Network:
        sites = [
            checked_site(
                site.name or name_by_place(number),
                *(site.lat, site.lon, site.height, site.gain, site.uncertainty),
            )
            for number, site in enumerate(self.sites)
        ]
        return checked_network(sites, self.sensitivity, self.lowest_channel)
