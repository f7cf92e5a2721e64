"""Defines the parameters and bodies that the routes for advice take."""

from typing import Annotated, Any

from pydantic import BaseModel, BeforeValidator, Field, model_validator

from wsdb_planning.advice.network_question import (
    MOST_CUSTOMERS,
    MOST_TOWERS,
    Network,
    checked_network,
)
from wsdb_planning.advice.reception import CHANNELS, USUAL_SENSITIVITY_DBM
from wsdb_planning.advice.site_files import MOST_NAME_CHARACTERS
from wsdb_planning.advice.sites import (
    USUAL_GAIN_DBI,
    Site,
    checked_site,
    names_by_place,
    parse_surroundings,
)
from wsdb_propagation import Surroundings
from wsdb_rules.channels import EVER_ASSIGNED_CHANNELS, TV_CHANNELS
from wsdb_runtime.files.fields import Metres
from wsdb_runtime.http.names import FormWithSynonyms

SHOWS_PROGRESS = "Sends events: `progress`, and at last `answer` or `problem`"
MOST_MEMBERS = 40  # of one object; this route's body may be large, and each fault gets a message


def _read_surroundings(given: object) -> object:
    return parse_surroundings(given) if isinstance(given, str) else given


Latitude = Annotated[float, Field(examples=[39.39])]
Longitude = Annotated[float, Field(description="West is negative", examples=[-101.05])]
Height = Annotated[Metres, Field(description="Metres above the ground, or as in 100ft")]
Gain = Annotated[float, Field(description="dBi")]
Sensitivity = Annotated[float, Field(description="dBm in 6 MHz, with no outside noise")]
Uncertainty = Annotated[Metres, Field(description="Metres, at 95% confidence")]
Channel = Annotated[int, Field(ge=CHANNELS[0], le=CHANNELS[-1], examples=[25])]
Channels = Annotated[list[Channel], Field(max_length=len(CHANNELS), examples=[[]])]
RadioPower = Annotated[float | None, Field(description="The most that the radio can send, in dBm")]
Noise = Annotated[float | None, Field(description="As measured at the radio, in dBm in 6 MHz")]
Clutter = Annotated[Surroundings | None, BeforeValidator(_read_surroundings)]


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
    max_eirp_dbm: RadioPower = None
    to_noise_dbm: Noise = None
    surroundings: Clutter = None
    to_surroundings: Clutter = None
    correction_db: float | None = Field(
        None, ge=-150, le=150, description="What a survey adds to the signal"
    )


class LinkOptions(_RadioOptions):
    to_lat: float = Field(examples=[39.45])
    to_lon: float = Field(examples=[-101.1])
    to_height: Height = Field(examples=[10])
    to_max_eirp_dbm: RadioPower = None
    noise_dbm: Noise = None
    deviation_db: float | None = Field(
        None, gt=0, le=100, description="Of the margin's error; the default is the model's"
    )

    def ends(self) -> tuple[Site, Site]:
        start = checked_site(
            *("the start", self.lat, self.lon, self.height, self.gain, self.uncertainty),
            self.surroundings,
            max_eirp_dbm=self.max_eirp_dbm,
            noise_dbm=self.noise_dbm,
        )
        end = checked_site(
            *("the end", self.to_lat, self.to_lon, self.to_height, self.to_gain, self.uncertainty),
            self.to_surroundings,
            max_eirp_dbm=self.to_max_eirp_dbm,
            noise_dbm=self.to_noise_dbm,
        )
        return start, end


class CoverageOptions(_RadioOptions):
    to_height: Height = 10
    radius_km: float = Field(30, description="From 1 to 100", examples=[5])
    progress: bool = Field(False, description=SHOWS_PROGRESS)

    def ends(self) -> tuple[Site, Site]:
        tower = checked_site(
            *("the tower", self.lat, self.lon, self.height, self.gain, self.uncertainty),
            self.surroundings,
            max_eirp_dbm=self.max_eirp_dbm,
        )
        customer = checked_site(
            *("a customer", self.lat, self.lon, self.to_height, self.to_gain),
            surroundings=self.to_surroundings,
            noise_dbm=self.to_noise_dbm,
        )
        return tower, customer


class ContourSignalOptions(_FromASite):
    eirp: float = Field(ge=0, le=60, description="The planned site's, in dBm", examples=[36])
    callsign: str = Field(max_length=128, examples=["DEMO-24"])
    station_channel: int = Field(
        ge=EVER_ASSIGNED_CHANNELS[0], le=EVER_ASSIGNED_CHANNELS[-1], examples=[24]
    )


class _SmallForm(FormWithSynonyms):
    @model_validator(mode="before")
    @classmethod
    def _check_size(cls, given: Any) -> Any:
        if isinstance(given, dict) and len(given) > MOST_MEMBERS:
            raise ValueError(f"it has {len(given):,} members, which is more than there are to give")
        return given


class NetworkSiteForm(_SmallForm):
    name: str | None = Field(None, max_length=MOST_NAME_CHARACTERS)
    lat: Latitude
    lon: Longitude
    height: Height
    gain: Gain = USUAL_GAIN_DBI
    uncertainty: Uncertainty = 50
    max_eirp_dbm: RadioPower = None
    noise_dbm: Noise = None
    surroundings: Clutter = None
    measured_snr_db: float | None = Field(None, description="In a survey, from its tower")
    measured_dbm: float | None = Field(None, description="The signal of that measurement")
    has_no_link: bool | None = Field(None, description="A survey tried here, and made no link")
    is_tower: bool | None = Field(None, description="If no site is marked so, the first is")
    channel: Channel | None = Field(None, description="Pins a tower to this channel")
    excluded_channels: Channels | None = Field(None, description="Those that a tower may not have")

    def site(self, usual_name: str) -> Site:
        return checked_site(
            *(self.name or usual_name, self.lat, self.lon, self.height, self.gain),
            *(self.uncertainty, self.surroundings),
            max_eirp_dbm=self.max_eirp_dbm,
            noise_dbm=self.noise_dbm,
            measured_snr_db=self.measured_snr_db,
            measured_dbm=self.measured_dbm,
            has_no_link=bool(self.has_no_link),
            is_tower=bool(self.is_tower),
            channel=self.channel,
            excluded_channels=tuple(self.excluded_channels or ()),
        )


class NetworkForm(_SmallForm):
    sites: list[NetworkSiteForm] = Field(
        min_length=1,
        max_length=MOST_TOWERS + MOST_CUSTOMERS,
        fail_fast=True,
        description="The towers and their customers",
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
    excluded_channels: Channels = Field([], description="Those that no tower may have")
    survey_channel: Channel | None = Field(
        None,
        description="The one that was measured on; without it, measurements count for all",
    )
    at: str | None = Field(None, description="ISO 8601; the default is now")

    def network(self) -> Network:
        names = names_by_place([bool(each.is_tower) for each in self.sites])
        return checked_network(
            [each.site(name) for each, name in zip(self.sites, names, strict=True)],
            self.sensitivity,
            self.lowest_channel,
            self.excluded_channels,
            self.survey_channel,
        )
