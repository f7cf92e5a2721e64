"""15.715(b): the FCC's data is fetched at least weekly."""

from datetime import datetime, timedelta

from wsdb_rules.ruleset import RuleSet


def is_stale_data(rules: RuleSet, checked_at: datetime | None, now: datetime) -> bool:
    return checked_at is None or now - checked_at > timedelta(days=rules.administrator.refresh_days)
