"""Checks that every process answers under the same rules."""

from collections import defaultdict
from collections.abc import Mapping

from wsdb_rules.ruleset import RuleSet
from wsdb_runtime.health.findings import HealthCheck, HealthReport, Outcome, failing, ok

RULES = "rules"
_REMEDY = "Give every service the same WSDB_RULES and the same release of wsdb, and restart it."


def rules_check(rules: RuleSet) -> HealthCheck:
    """Says which rules a process has. Two that agree say it in the very same words."""

    async def run() -> Outcome:
        return ok(f"The rules are {rules.name} (digest {rules.digest}).")

    return HealthCheck(RULES, run)


def disagreement(reports: Mapping[str, HealthReport]) -> Outcome | None:
    """Compares the reports of several servers, which are given by name."""
    servers = defaultdict[str, list[str]](list)
    for name, report in reports.items():
        for finding in report.findings:
            if finding.check == RULES and not finding.remedy:
                servers[finding.detail].append(name)
    if len(servers) < 2:
        return None
    told = " ".join(f"{', '.join(names)}: {detail}" for detail, names in servers.items())
    return failing(f"The services disagree on the rules. {told}", _REMEDY)


def unusable_rules(why: str) -> Outcome:
    return failing(why, "Set WSDB_RULES to current. If a parameter file was edited, restore it.")
