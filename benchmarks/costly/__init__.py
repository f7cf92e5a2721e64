"""The costliest requests that the limits allow, for every route."""

from collections.abc import Callable

from benchmarks.costly import (
    administration,
    advice,
    devices,
    enrolments,
    fences,
    heaps,
    history,
    plans,
    reading,
    registrations,
    studies,
    uploads,
)
from benchmarks.costly.scene import Costly, Scene

# The lists come late, when the other groups have filled the stores.
GROUPS: dict[str, Callable[[Scene], Costly]] = {
    "fences": fences.requests,
    "devices": devices.requests,
    "advice": advice.requests,
    "history": history.requests,
    "studies": studies.requests,
    "plans": plans.requests,
    "registrations": registrations.requests,
    "administration": administration.requests,
    "reading": reading.requests,
    "uploads": uploads.requests,
    "enrolments": enrolments.requests,
    "heaps": heaps.requests,
}
