"""What a change to the data would take from devices, as replies show it."""

from typing import Self

from pydantic import BaseModel, Field

from wsdb_runtime.errors import listed


class ForecastChannel(BaseModel):
    channel: int
    granted_dbm: float
    remaining_dbm: float | None = Field(description="Null where the channel would be gone")

    @property
    def words(self) -> str:
        left = f"cut to {self.remaining_dbm:g} dBm" if self.remaining_dbm else "gone"
        return f"{self.channel} {left}"


class ForecastDevice(BaseModel):
    fcc_id: str
    serial: str
    lat: float
    lon: float
    losses: list[ForecastChannel]
    is_left_with_nothing: bool = Field(description="It would have no TV channel")

    @property
    def words(self) -> str:
        nothing = "left with nothing; " if self.is_left_with_nothing else ""
        return f"{nothing}channel {', '.join(each.words for each in self.losses)}"


class ChannelTotal(BaseModel):
    channel: int
    devices_losing_it: int
    devices_losing_power: int


class LossTotals(BaseModel):
    devices_losing: int = Field(description="How many would lose a channel, or power on one")
    devices_left_with_nothing: int
    channels: list[ChannelTotal]

    @property
    def words(self) -> str:
        devices = f"{self.devices_losing:,} device{'s' * (self.devices_losing != 1)}"
        channels = listed([str(each.channel) for each in self.channels], 12)
        return (
            f"{devices} would lose spectrum, on channel{'s' * (len(self.channels) > 1)} {channels};"
            f" {self.devices_left_with_nothing or 'none'} would be left with nothing"
        )


class AccountForecast(LossTotals):
    account: str
    devices: list[ForecastDevice] = Field(description="The worst hit. There may be more.")


class Forecast(LossTotals):
    """It covers the devices that hold a grant, each for the whole of a schedule from now."""

    devices_in_reach: int = Field(description="How many hold a grant near enough to matter")
    devices_not_checked: int = Field(description="How many of those there was no time for")
    accounts: list[AccountForecast] = Field(description="Those that would lose, the worst first")

    @property
    def words(self) -> str:
        if not self.devices_in_reach:
            return "No device that holds a grant is within reach of this change."
        losses = super().words if self.devices_losing else "none would lose spectrum"
        unchecked = self.devices_not_checked
        rest = f" There was no time to check {unchecked:,} of them." if unchecked else ""
        return f"Of the {self.devices_in_reach:,} in reach, {losses}.{rest}"

    def abridged(self, most_devices: int) -> Self:
        """Lists no more than so many devices of each account."""
        accounts = [
            each.model_copy(update={"devices": each.devices[:most_devices]})
            for each in self.accounts
        ]
        return self.model_copy(update={"accounts": accounts})
