"""Builds the services, and joins any of them into one HTTP application."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import partial

from fastapi import FastAPI

from wsdb.installation import Installation
from wsdb.routing import ServiceName
from wsdb_console.pages import add_console
from wsdb_directory.archive import Archive, RemoteArchive
from wsdb_directory.directory import Directory
from wsdb_directory.grant_records import GrantRecords, RemoteGrantRecords
from wsdb_runtime.clock import system_clock
from wsdb_runtime.errors import InvalidInputError
from wsdb_runtime.health.rule_checks import rules_check
from wsdb_runtime.http.app import create_app
from wsdb_runtime.http.rate_limit import key_limiter
from wsdb_runtime.http.registry_calls import DeviceRegistry, RemoteRegistry
from wsdb_runtime.rule_sets import rules_for_serving
from wsdb_runtime.service import Service, Surroundings, Task
from wsdb_runtime.settings import Settings

_NEEDED_APART = {
    ServiceName.REGISTRY: ("database_url", "service_token"),
    ServiceName.HISTORY: ("database_url", "registry_url", "service_token"),
    ServiceName.AVAILABILITY: ("registry_url", "service_token"),
    ServiceName.PLANNING: (),
}


def check_can_run_apart(settings: Settings, name: ServiceName) -> None:
    needed = ("kafka_brokers", *_NEEDED_APART.get(name, ("database_url",)))
    if unset := [f"WSDB_{each.upper()}" for each in needed if not getattr(settings, each)]:
        raise InvalidInputError("bad-setting", f"to run {name} alone, set {', '.join(unset)}")


def app_of(
    installation: Installation,
    names: Iterable[ServiceName] = ServiceName,
    tasks: Sequence[Task] = (),
) -> FastAPI:
    """Builds the application of these services. `tasks` run beside theirs, and end after them."""
    surroundings, names = (
        Surroundings(installation.settings, installation.new_bus(), system_clock),
        list(names),
    )
    services = [service_of(installation, surroundings, name, names) for name in names]
    services[0] = replace(services[0], tasks=[*tasks, *services[0].tasks])
    app = create_app(
        services, surroundings.bus, installation.settings.most_waiting, installation.folder
    )
    app.state.services = dict(zip(names, services, strict=True))
    if ServiceName.PLANNING in names:  # which gets the paths that no other service has
        add_console(app, installation.settings)
    return app


def service_of(
    installation: Installation,
    surroundings: Surroundings,
    name: ServiceName,
    together: list[ServiceName],
) -> Service:
    """Builds one service. Its health says which rules it has, and those must be fit to serve."""
    rules = rules_for_serving(surroundings.settings.rules)
    service = _created(installation, surroundings, name, together)
    return replace(service, health=[*service.health, rules_check(rules)])


def _created(
    installation: Installation,
    surroundings: Surroundings,
    name: ServiceName,
    together: list[ServiceName],
) -> Service:
    """Imports a service only now, so that a process loads only those that it runs."""
    match name:
        case ServiceName.REGISTRY:
            import wsdb_registry.service

            return wsdb_registry.service.create_service(surroundings, installation.store(name))
        case ServiceName.HISTORY:
            return _history(installation, surroundings, together)
        case ServiceName.INGESTION:
            import wsdb_ingestion.service
            from wsdb.import_steps import take_import_step
            from wsdb.importing.refresh_schedule import refresh_if_due

            return wsdb_ingestion.service.create_service(
                surroundings,
                installation.store(name),
                lambda: installation.terrain,
                partial(refresh_if_due, installation),
                partial(take_import_step, installation.settings),
            )
        case ServiceName.AVAILABILITY:
            import wsdb_availability.service

            registry = _registry(installation, together)
            return wsdb_availability.service.create_service(
                surroundings, installation.terrain, registry
            )
        case ServiceName.PLANNING:
            import wsdb_planning.service

            calls = None
            if ServiceName.REGISTRY in together or _remote_registry(installation, together):
                calls = _registry(installation, together), _directory(installation, together)
            return wsdb_planning.service.create_service(
                surroundings,
                installation.terrain,
                calls,
                _archive(installation, together),
                _grant_records(installation, surroundings, together),
            )
        case ServiceName.NOTIFICATION:
            import wsdb_notification.service

            return wsdb_notification.service.create_service(surroundings, installation.store(name))
        case ServiceName.DUTYCYCLE:
            import wsdb_dutycycle.service

            return wsdb_dutycycle.service.create_service(surroundings, installation.store(name))


def _registry(installation: Installation, together: list[ServiceName]) -> DeviceRegistry:
    if remote := _remote_registry(installation, together):
        return RemoteRegistry(*remote)
    from wsdb_registry.devices.registrations import Devices

    store, most = installation.store(ServiceName.REGISTRY), installation.settings.most_devices
    return Devices(store, installation.rules, most_devices=most)


def _remote_registry(
    installation: Installation, together: list[ServiceName]
) -> tuple[str, str] | None:
    """Gives the registry's URL and the service token, if the registry is to be called by them."""
    url, token = installation.settings.registry_url, installation.settings.service_token
    is_remote = ServiceName.REGISTRY not in together
    return (url, token.get_secret_value()) if is_remote and url and token else None


def _directory(installation: Installation, together: list[ServiceName]) -> Directory:
    if remote := _remote_registry(installation, together):
        from wsdb_directory.remote import RemoteDirectory

        return RemoteDirectory(*remote)
    from wsdb_registry.directory import StoredDirectory

    store, most = installation.store(ServiceName.REGISTRY), installation.settings.most_bound_keys
    return StoredDirectory(store, installation.rules, most)


def _archive(installation: Installation, together: list[ServiceName]) -> Archive | None:
    if ServiceName.INGESTION in together:
        from wsdb_ingestion.archive import StoredArchive

        return StoredArchive(
            installation.store(ServiceName.INGESTION),
            installation.rules,
            lambda: installation.terrain,
        )
    url, token = installation.settings.ingestion_url, installation.settings.service_token
    return RemoteArchive(url, token.get_secret_value()) if url and token else None


def _grant_records(
    installation: Installation, surroundings: Surroundings, together: list[ServiceName]
) -> GrantRecords | None:
    settings = installation.settings
    if ServiceName.HISTORY in together:
        from wsdb_history.replay.records import StoredGrantRecords

        sources = installation.store(ServiceName.HISTORY), _directory(installation, together)
        return StoredGrantRecords(*sources, installation.rules, settings, surroundings.clock)
    # Unless it is told to run alone, the registry also runs the history.
    url, token = settings.history_url or settings.registry_url, settings.service_token
    return RemoteGrantRecords(url, token.get_secret_value()) if url and token else None


def _history(
    installation: Installation, surroundings: Surroundings, together: list[ServiceName]
) -> Service:
    from wsdb_history.service import create_service

    store, directory = installation.store(ServiceName.HISTORY), _directory(installation, together)
    if _remote_registry(installation, together):
        return create_service(surroundings, store, directory)
    from wsdb_registry.accounts.keys import Keys

    registry = installation.store(ServiceName.REGISTRY)
    keys = Keys(registry, surroundings.clock, key_limiter(installation.settings))
    return create_service(surroundings, store, directory, keys)
