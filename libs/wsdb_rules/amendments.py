"""Makes a rule set for studies from a user's own parameter file."""

from operator import attrgetter

from wsdb_rules.parameter_files import ParameterError, amended, bundled_parameters, parsed
from wsdb_rules.ruleset import RULE_SET_NAMES, RuleSet, checked_rule_set, rule_set

MOST_CHARACTERS = 50_000
MOST_NAME_CHARACTERS = 60
# Contours and keyholes are drawn once, when they are imported or registered.
DRAWN_AT_IMPORT = (
    "tv_contour.digital_dbu",
    "tv_contour.analog_dbu",
    "tv_contour.lowest_haat_m",
    "receive_site.eligible_within_km",
    "receive_site.half_angle_deg",
    "receive_site.sector_co_channel_km",
    "receive_site.sector_adjacent_km",
    "service_band.adjacent_within_hz",
)


def amended_rule_set(file_name: str, text: str) -> RuleSet:
    """Reads a parameter file that amends a named set. Raises ValueError, naming what is wrong.

    >>> text = "amends = 'current'\\n[power]\\nless_congested_dbm = 40"
    >>> amended_rule_set("ten-watts.toml", text).power.less_congested_dbm
    40
    """
    if len(text) > MOST_CHARACTERS:
        raise ParameterError(file_name, f"it is over the limit of {MOST_CHARACTERS:,} characters")
    own = parsed(file_name, text)
    # A copy of a whole bundled file has every table, and so needs no other.
    is_whole = "amends" not in own and own.keys() >= bundled_parameters("2020-draft").keys()
    if (base := own.get("amends")) not in RULE_SET_NAMES and not is_whole:
        choices = ", ".join(f'"{each}"' for each in RULE_SET_NAMES)
        raise ParameterError(file_name, f"amends must come first, and be one of {choices}")
    # A result under changed figures must never pass for one under the FCC's.
    if own.get("name", "") in ("", *RULE_SET_NAMES):
        own["name"] = file_name if file_name not in RULE_SET_NAMES else f"{file_name}.toml"
    if own.setdefault("is_for_studies", True) is not True:
        raise ParameterError(file_name, "is_for_studies cannot be turned off in a file of your own")
    parameters = own if is_whole else amended(bundled_parameters(str(base)), own)
    parameters.pop("amends", None)
    rules = checked_rule_set(file_name, parameters)
    if rules.name != file_name and len(rules.name) > MOST_NAME_CHARACTERS:
        raise ParameterError(file_name, f"name is over {MOST_NAME_CHARACTERS} characters")
    for name in DRAWN_AT_IMPORT:
        if attrgetter(name)(rules) != attrgetter(name)(rule_set()):
            fault = f"{name} shapes the zones when they are imported, so a study cannot change it"
            raise ParameterError(file_name, fault)
    return rules
