"""Opens the installation that the environment names, for the length of one command."""

from collections.abc import Iterator
from contextlib import closing, contextmanager
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from wsdb_cli.site import Site


@contextmanager
def open_site(**overrides: Any) -> Iterator["Site"]:
    from wsdb_cli.site import Site
    from wsdb_runtime.settings import load_settings

    with closing(Site(load_settings(**overrides))) as site:
        if site.settings.demo:
            from wsdb_cli.demo import ensure_demo

            ensure_demo(site)
        yield site
