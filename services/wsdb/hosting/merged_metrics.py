"""Makes one page of the metrics of several processes."""

from collections.abc import Iterable, Mapping

from prometheus_client import CollectorRegistry, Metric, generate_latest
from prometheus_client.parser import text_string_to_metric_families


def merged_metrics(scrapes: Iterable[tuple[str, Mapping[str, str]]]) -> bytes:
    """Joins pages, each with the labels to add to those of its series that lack them.

    Where several have one series, counts are added up, and a gauge has the highest value.
    """
    families: dict[str, Metric] = {}
    places: dict[tuple[object, ...], int] = {}
    for text, added in scrapes:
        for family in text_string_to_metric_families(text):
            whole = families.setdefault(
                family.name, Metric(family.name, family.documentation, family.type)
            )
            for sample in family.samples:
                labels, samples = {**added, **sample.labels}, whole.samples
                place = places.setdefault((sample.name, *sorted(labels.items())), len(samples))
                if place == len(samples):
                    whole.add_sample(sample.name, labels, sample.value)
                else:
                    values = samples[place].value, sample.value
                    value = max(values) if family.type == "gauge" else sum(values)
                    samples[place] = samples[place]._replace(value=value)
    registry = CollectorRegistry()
    registry.register(_Collected(list(families.values())))
    return generate_latest(registry)


class _Collected:
    def __init__(self, families: list[Metric]) -> None:
        self._families = families

    def collect(self) -> list[Metric]:
        return self._families
