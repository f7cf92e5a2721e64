"""Turns a link's margin into a verdict, and into its chance of working."""

from enum import StrEnum
from statistics import NormalDist

SAFE_MARGIN_DB = 10  # for fading, and for what the model cannot see
LEAST_CHANCE, MOST_CHANCE = 0.01, 0.99  # the tails of the error are not known any better
# tests/outside_answers holds this to the published survey.
STILLWATER_ERROR_DB = 22
UNCALIBRATED = (
    "no survey corrects this prediction. Against real radios in Stillwater, Oklahoma, signal over"
    f" noise from terrain alone was {STILLWATER_ERROR_DB} dB too high on average, so measure at a"
    " few sites before you rely on it"
)

_NORMAL = NormalDist()


class Verdict(StrEnum):
    SHOULD_WORK = "should-work"
    MARGINAL = "marginal"
    TOO_WEAK = "too-weak"
    CLOSED = "closed"


def verdict_of(margin_db: float | None) -> Verdict:
    if margin_db is None:
        return Verdict.CLOSED
    if margin_db >= SAFE_MARGIN_DB:
        return Verdict.SHOULD_WORK
    return Verdict.MARGINAL if margin_db >= 0 else Verdict.TOO_WEAK


def chance_of(margin_db: float | None, deviation_db: float) -> float | None:
    """Returns the chance that the true margin is above 0, if its error is normal in decibels."""
    if margin_db is None:
        return None
    return round(min(max(_NORMAL.cdf(margin_db / deviation_db), LEAST_CHANCE), MOST_CHANCE), 2)
