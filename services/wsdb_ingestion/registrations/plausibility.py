"""Why a registration looks implausible, in words for an administrator. None is a refusal."""

import re
from collections.abc import Sequence

import sqlalchemy as sa

from wsdb_geo.earth import Position
from wsdb_ingestion.forms.fields import RegistrationForm
from wsdb_ingestion.forms.footprints import Footprint
from wsdb_ingestion.kinds.microphones import MANY_CHANNELS, Microphones
from wsdb_ingestion.registrations.device_sites import other_accounts_devices
from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.errors import shown

# These are judgements, and not figures from the rules. Each form has its own `extent_flags` too.
MANY_SITES = 200
SEVERAL_SITES, WIDE_ACCOUNT_KM = 30, 500  # a tour has a few sites, far apart
ON_TOP_KM = 0.05

_US_CALLSIGN = re.compile(
    r"""( [KW][A-Z]{2,3}             # a broadcast station: WGN, KQED
        | [KW]\d{2,3}[A-Z]{2,3}      # a translator: K25AA
        | [KW][A-Z]{1,3}\d{2,6}      # a wireless licence: WQAB123, KB97123
        | [KW][A-Z]\d[A-Z]{3}        # an experimental licence: WA2XYZ
        | BL[A-Z]\d{3,6}             # an older low power auxiliary licence: BLP00123
        | L\d{9}                     # a spectrum lease
        ) ( -?(AM|FM|TV|DT|CA|CD|LD|LP)\d? | -D )?""",
    re.VERBOSE | re.ASCII,
)


def callsign_flags(form: RegistrationForm) -> list[str]:
    """Flags a call sign by its shape alone: wsdb has no list of the FCC's wireless licences."""
    callsign = form.own_callsign
    if callsign is None or _US_CALLSIGN.fullmatch(callsign):
        return []
    return [f"{shown(callsign)} does not look like a US call sign"]


def account_flags(total: Footprint) -> list[str]:
    is_spread = total.site_count > SEVERAL_SITES and total.span_km > WIDE_ACCOUNT_KM
    if total.site_count <= MANY_SITES and not is_spread:
        return []
    spread = f", spread over {total.span_km:,.0f} km" if is_spread else ""
    return [f"its account's registrations now count as {total.site_count:,} sites{spread}"]


def neighbour_flags(
    connection: sa.Connection,
    rules: RuleSet,
    account: str,
    form: RegistrationForm,
    sites: Sequence[Position],
) -> list[str]:
    """Devices' coordinates are public, so a site on top of one may have been copied from it."""
    takes_many = isinstance(form, Microphones) and form.tv_channel_count >= MANY_CHANNELS
    within_km = rules.microphone.fixed_km if takes_many else ON_TOP_KM
    return [
        f"it is within {1000 * within_km:,.0f} m of another account's device, {device}"
        for device in other_accounts_devices(connection, account, sites, within_km, most=1)
    ]
