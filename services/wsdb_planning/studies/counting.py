"""Adds up the people at places, once each place's channels have been counted."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wsdb_planning.studies.answer import StudyComparison

# In place of a number of channels.
WITHOUT_TERRAIN, OUTSIDE_COVERAGE = -1, -2

ChannelCounts = NDArray[np.int8]
Figures = dict[str, Any]


def count_people(
    groups: NDArray[np.intp], people: NDArray[np.int64], counts: Sequence[ChannelCounts]
) -> list[Figures]:
    """Gives the fields of `PeopleCounted` for each group of places, which are numbered from 0.

    `counts` has each place's channels under the study's rules, and then under any second set.
    """

    def total(is_counted: NDArray[np.bool_]) -> list[int]:
        return list(np.bincount(groups, people * is_counted).astype(np.int64).tolist())

    def served(own: ChannelCounts) -> list[Figures]:
        table = np.zeros((groups.max() + 1, max(0, own.max()) + 1), np.int64)
        np.add.at(table, (groups[own >= 0], own[own >= 0]), people[own >= 0])
        return list(map(_people_served, table.tolist()))

    first = counts[0]
    comparisons: list[StudyComparison | None] = [None] * (groups.max() + 1)
    if len(counts) > 1:
        second = counts[1]
        gains, losses = total((first > 0) & (second == 0)), total((first == 0) & (second > 0))
        comparisons = [
            StudyComparison(**own, population_gained=gained, population_lost=lost)
            for own, gained, lost in zip(served(second), gains, losses, strict=True)
        ]
    columns: dict[str, Sequence[object]] = {
        "population": total(np.ones(len(people), bool)),
        "population_without_terrain": total(first == WITHOUT_TERRAIN),
        "population_outside_coverage": total(first == OUTSIDE_COVERAGE),
        "against": comparisons,
    }
    return [
        own | {name: column[group] for name, column in columns.items()}
        for group, own in enumerate(served(first))
    ]


def _people_served(by_channels: list[int]) -> Figures:
    while by_channels[1:] and not by_channels[-1]:
        by_channels.pop()
    answered = sum(by_channels)
    channels = sum(count * people for count, people in enumerate(by_channels))
    return {
        "population_served": answered - by_channels[0],
        "population_unserved": by_channels[0],
        "mean_channels": round(channels / answered, 2) if answered else None,
        "population_by_channels": by_channels,
    }
