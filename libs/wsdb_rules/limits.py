"""The reason that a channel gets no more than it does."""

import msgspec

from wsdb_rules.incumbents import LICENSEE_AREAS, Incumbent, Relation


class Limit(msgspec.Struct, frozen=True):
    """A limit that no incumbent causes, such as a power ceiling, has only a rule and a reason."""

    rule: str
    reason: str
    entity: str | None = None
    entity_id: str | None = None
    entity_channel: int | None = None
    relation: Relation | None = None
    distance_km: float | None = None
    required_km: float | None = None


def too_close_to(incumbent: Incumbent, relation: Relation, required_km: float) -> Limit:
    what = f"{incumbent.name} {incumbent.protection.measured_to}"
    if incumbent.protection in LICENSEE_AREAS:
        # 15.715(m) keeps these areas secret, and a few distances would draw one.
        reason = f"within {required_km:g} km of {what}"
        return Limit(
            incumbent.protection.cite,
            reason,
            incumbent.name,
            relation=relation,
            required_km=required_km,
        )
    if relation is Relation.ADJACENT:
        what += f" (adjacent channel {incumbent.channel})"
    distance_km = int(incumbent.distance_km * 1000) / 1000  # down, so it never reads as enough
    return Limit(
        rule=incumbent.protection.cite,
        reason=(
            f"{_kilometres(distance_km, required_km)} km from {what}, needs {required_km:g} km"
            if incumbent.distance_km
            else f"inside {what}"
        ),
        entity=incumbent.name,
        entity_id=incumbent.entity_id,
        entity_channel=incumbent.channel,
        relation=relation,
        distance_km=distance_km,
        required_km=required_km,
    )


def _kilometres(distance_km: float, required_km: float) -> str:
    return f"{distance_km:.{1 if required_km - distance_km > 0.1 else 3}f}"
