"""Joins the services into one HTTP application."""

from fastapi import FastAPI

import wsdb_availability.service
import wsdb_ingestion.service
import wsdb_registry.service
from wsdb_availability.assessor import Assessor
from wsdb_cli.site import MIGRATIONS, Site
from wsdb_registry.devices import Devices
from wsdb_runtime.clock import Clock, system_clock
from wsdb_runtime.local_bus import LocalBus
from wsdb_runtime.web import create_app


def single_process_app(site: Site, clock: Clock = system_clock) -> FastAPI:
    bus = LocalBus({name: site.store(name) for name in MIGRATIONS})
    assessor, registry = Assessor(site.rules, site.terrain), Devices(site.store("registry"), clock)
    services = [
        wsdb_registry.service.create_service(site.store("registry"), clock),
        wsdb_ingestion.service.create_service(site.store("ingestion")),
        wsdb_availability.service.create_service(site.settings, assessor, bus, registry, clock),
    ]
    return create_app(services, [bus.run])
