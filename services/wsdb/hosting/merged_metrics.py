"""Makes one page of the metrics of several processes."""

from collections.abc import Iterable, Mapping
from typing import NamedTuple

from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.parser import text_string_to_metric_families


class Scrape(NamedTuple):
    text: str
    labels: Mapping[str, str]
    """Added to each of its series that lacks them."""
    process: str
    """A label for only those of its series that an earlier scrape has too."""


def merged_metrics(scrapes: Iterable[Scrape]) -> bytes:
    families: dict[str, Metric] = {}
    seen = set()
    for scrape in scrapes:
        for family in text_string_to_metric_families(scrape.text):
            whole = families.setdefault(
                family.name, Metric(family.name, family.documentation, family.type)
            )
            for sample in family.samples:
                labels = {**scrape.labels, **sample.labels}
                if (series := (sample.name, *sorted(labels.items()))) in seen:
                    labels["process"] = scrape.process
                seen.add(series)
                whole.add_sample(sample.name, labels, sample.value)
    registry = CollectorRegistry()
    registry.register(_Collected(list(families.values())))
    return generate_latest(registry)


class _Collected:
    def __init__(self, families: list[Metric]) -> None:
        self._families = families

    def collect(self) -> list[Metric]:
        return self._families
