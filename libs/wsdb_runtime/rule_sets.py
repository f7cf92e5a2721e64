"""Loads the rule set that a user has chosen, and refuses one that cannot be used."""

from os import PathLike
from pathlib import Path

from wsdb_rules.amendments import amended_rule_set
from wsdb_rules.ruleset import RULE_SET_NAMES, RuleSet, rule_set
from wsdb_runtime.errors import InvalidInputError, refusing_bad_values, shown
from wsdb_runtime.files.text import read_one_file

BAD_RULES = "bad-rules"


def named_rules(name: str) -> RuleSet:
    with refusing_bad_values(BAD_RULES if name in RULE_SET_NAMES else "invalid-input"):
        return rule_set(name)


def rules_in_text(file_name: str, text: str) -> RuleSet:
    with refusing_bad_values(BAD_RULES):
        return amended_rule_set(file_name, text.removeprefix("\ufeff"))


def chosen_rules(name_or_path: str | PathLike[str]) -> RuleSet:
    """Loads a named set, or a parameter file. It reads the disk, so it is not for a request."""
    if isinstance(name_or_path, str) and name_or_path in RULE_SET_NAMES:
        return named_rules(name_or_path)
    if not (path := Path(name_or_path)).exists():
        raise InvalidInputError(
            "invalid-input",
            f"{shown(str(path), 200)} is not a rule set. Use {', '.join(RULE_SET_NAMES)}, or the"
            " path of a parameter file.",
        )
    return rules_in_text(path.name, read_one_file(path).text())


def rules_for_serving(name: str) -> RuleSet:
    """Loads a server's rules, which must be fit to grant under."""
    if (rules := named_rules(name)).is_for_studies:
        raise InvalidInputError(
            BAD_RULES,
            f"the rule set {name} is for studies, and no server grants under it. Unset WSDB_RULES,"
            f" and use `wsdb study --rules {name}`.",
        )
    return rules
