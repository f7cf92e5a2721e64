"""What a study asks: which radio, on which channels, at what power, and under which rules."""

from typing import NamedTuple

from wsdb_engine.query import Query
from wsdb_protection.queries import checked_query, checked_range
from wsdb_rules.channels import TV_CHANNELS, Band
from wsdb_rules.devices import DeviceClass
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.errors import InvalidInputError, shown

BANDS = {
    "all": tuple(TV_CHANNELS),
    "vhf": Band.LOW_VHF.channels + Band.HIGH_VHF.channels,
    **{band.value: band.channels for band in Band},
}
DEVICES = DeviceClass.FIXED, DeviceClass.MODE_2, DeviceClass.NARROWBAND
EIRP_RANGE_DBM = 0, 100


class StudyQuestion(NamedTuple):
    radio: Query
    """Its position is replaced by that of each centre of population."""
    band: str
    min_eirp_dbm: float
    rules: RuleSet
    against: RuleSet | None

    @property
    def rule_sets(self) -> list[RuleSet]:
        return [self.rules, self.against] if self.against else [self.rules]


def checked_question(
    device: DeviceClass,
    height_m: float | None,
    uncertainty_m: float,
    band: str,
    min_eirp_dbm: float,
    rules: RuleSet,
    against: RuleSet | None,
) -> StudyQuestion:
    if device not in DEVICES:
        message = f"a study is of a radio at a point: {', '.join(DEVICES)}, and not {device}"
        raise InvalidInputError("invalid-input", message)
    if (name := "_".join(band.lower().replace("-", " ").split())) not in BANDS:
        message = f"{shown(band)} is not a band. Use {', '.join(BANDS)}."
        raise InvalidInputError("invalid-input", message)
    return StudyQuestion(
        checked_query(0, 0, device, height_m, uncertainty_m),
        name,
        checked_range("the least EIRP", min_eirp_dbm, *EIRP_RANGE_DBM, "dBm"),
        rules,
        against,
    )
