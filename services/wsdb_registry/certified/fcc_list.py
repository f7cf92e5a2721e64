"""A list of certified devices as it was read, and what its rows say of each FCC ID.

The FCC's list has a row for each application: the original one, and any later changes to the model.
"""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from datetime import date
from enum import Enum, auto
from functools import cached_property

from wsdb_rules.devices import DeviceClass
from wsdb_runtime.errors import listed, shown

# The FCC's codes for mobile and narrowband devices are not known.
EQUIPMENT_CLASSES = {"WGF": DeviceClass.FIXED, "WG1": DeviceClass.MODE_1, "WG2": DeviceClass.MODE_2}
GRANT_ISSUED = "GI"

_GRANTED = re.compile(r"GI|IM|IP|GRANT(ED| ISSUED)?|ISSUED", re.IGNORECASE)
# The FCC's codes for these are not known either, so only the words count.
_CANCELLED = re.compile(
    r"((GRANT|APPLICATION) )?(DISMISSED|SET[ _-]?ASIDE|REVOKED|DENIED)", re.IGNORECASE
)
# A change in identification is the first grant under its new FCC ID.
_ORIGINAL = re.compile(r"^$|ORIGINAL|CHANGE IN (FCC )?ID", re.IGNORECASE)
_LATER_CHANGE = re.compile(r"PERMISSIVE|CLASS (I+|[123])\b|MODIFICATION", re.IGNORECASE)


@dataclass(frozen=True)
class Application:
    """One row of a list. A plain list of FCC IDs gives nothing but the ID."""

    fcc_id: str
    equipment_class: str = ""
    status: str = GRANT_ISSUED
    purpose: str = ""
    status_date: date | None = None

    @property
    def is_granted(self) -> bool:
        return bool(_GRANTED.fullmatch(self.status))

    @property
    def is_cancelled(self) -> bool:
        """Says whether it was dismissed or set aside."""
        return bool(_CANCELLED.fullmatch(self.status))

    @property
    def is_later_change(self) -> bool:
        return bool(_LATER_CHANGE.search(self.purpose))

    @property
    def is_original(self) -> bool:
        return bool(_ORIGINAL.search(self.purpose)) and not self.is_later_change


class Standing(Enum):
    CERTIFIED = auto()
    CANCELLED = auto()
    UNKNOWN = auto()
    """Its rows neither certify nor cancel it, so it stays as it was."""


@dataclass(frozen=True)
class Model:
    standing: Standing
    equipment_classes: tuple[str, ...] = ()


@dataclass(frozen=True)
class CertifiedList:
    """The rows of one or more files. `first + second` joins two lists."""

    applications: tuple[Application, ...] = ()
    faults: tuple[str, ...] = ()
    """Why each row that could not be used was left out."""

    @classmethod
    def of(cls, fcc_ids: Iterable[str]) -> "CertifiedList":
        return cls(tuple(map(Application, fcc_ids)))

    def __add__(self, other: "CertifiedList") -> "CertifiedList":
        return CertifiedList(self.applications + other.applications, self.faults + other.faults)

    @cached_property
    def models(self) -> dict[str, Model]:
        """Returns what the list says of each FCC ID that it names."""
        rows = defaultdict(list)
        for each in dict.fromkeys(self.applications):
            rows[each.fcc_id].append(each)
        return {fcc_id: _model(applications) for fcc_id, applications in rows.items()}

    def fcc_ids(self, standing: Standing) -> set[str]:
        return {fcc_id for fcc_id, model in self.models.items() if model.standing is standing}

    @property
    def row_counts(self) -> Counter[str]:
        """Counts what became of the rows, by reason."""
        counts = Counter(map(self._use_of, self.applications))
        used = len(self.fcc_ids(Standing.CERTIFIED))
        counts.update(used=used, repeated=-used, unusable=len(self.faults))
        return +counts

    @property
    def warnings(self) -> list[str]:
        rows = self.applications
        unknown_codes = {
            ("status", "Such a row neither certifies a model nor removes one"): {
                each.status for each in rows if not (each.is_granted or each.is_cancelled)
            },
            ("equipment class", "Its models are certified, and may poll as any class"): {
                each.equipment_class for each in rows if each.is_granted
            }.difference(EQUIPMENT_CLASSES, [""]),
            ("purpose", "Its dismissal leaves the model's grants standing"): {
                each.purpose
                for each in rows
                if each.is_cancelled and not (each.is_original or each.is_later_change)
            },
        }
        warnings = [
            f"the list of certified devices has an unknown {field}:"
            f" {listed([shown(code) for code in sorted(codes)], 20)}. {effect}."
            for (field, effect), codes in unknown_codes.items()
            if codes
        ]
        return warnings + [f"left out: {listed(self.faults)}"] * bool(self.faults)

    def _use_of(self, row: Application) -> str:
        if row.is_granted and self.models[row.fcc_id].standing is Standing.CERTIFIED:
            return "repeated"  # `row_counts` takes one of each model's as used
        is_known = row.is_granted or row.is_cancelled
        return "dismissed or set aside" if is_known else "of unknown status"


def _model(rows: Sequence[Application]) -> Model:
    """Applies the rule that a cancelled original voids all that came before it in its class.

    A cancelled change leaves the original standing. A row with no class counts for every class,
    and where a date is missing the cancellation is taken as the last word.
    """
    if all(each.is_cancelled for each in rows):
        is_only_changes = all(each.is_later_change for each in rows)
        return Model(Standing.UNKNOWN if is_only_changes else Standing.CANCELLED)
    originals = (each for each in rows if each.is_cancelled and each.is_original)
    dated = sorted((each.status_date or date.max, each.equipment_class) for each in originals)
    last_cancelled = {code: day for day, code in dated}

    def is_void(row: Application) -> bool:
        if row.equipment_class:
            days = [last_cancelled.get(code) for code in (row.equipment_class, "")]
        else:
            days = [day for day, _ in dated[-1:]]
        return any(day and day >= (row.status_date or date.min) for day in days)

    standing = [each for each in rows if not (each.is_cancelled or is_void(each))]
    if classes := {each.equipment_class for each in standing if each.is_granted}:
        return Model(Standing.CERTIFIED, tuple(sorted(classes - {""})))
    return Model(Standing.UNKNOWN if standing else Standing.CANCELLED)
