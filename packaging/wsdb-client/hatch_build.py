"""Takes the client's files from the checkout or, in a source distribution, from its own copy.

The wheel puts them in a folder of its own, which a .pth file adds to the end of `sys.path`. So it
shares no file with the distribution `wsdb`, and removing either leaves the other whole.
"""

from pathlib import Path
from typing import Any

from hatchling.builders.hooks.plugin.interface import BuildHookInterface

OWN_FOLDER = "wsdb_client_libs"
SOURCES = (
    "wsdb_client/*",
    "wsdb_compat/*",
    "wsdb_paws/*",
    "wsdb_rules/*",
    "wsdb_rules/parameters/*",
    "wsdb_geo/__init__.py",
    "wsdb_geo/earth.py",
    "wsdb_geo/positions.py",
    "wsdb_geo/py.typed",
    "wsdb_geo/shapes/__init__.py",
    "wsdb_geo/shapes/shape.py",
)


class ClientSources(BuildHookInterface):
    def initialize(self, version: str, build_data: dict[str, Any]) -> None:
        here = Path(self.root)
        project = here if (here / "libs").is_dir() else here.parents[1]
        is_wheel, included = self.target_name == "wheel", build_data["force_include"]
        libraries, folder = project / "libs", OWN_FOLDER if is_wheel else "libs"
        for pattern in SOURCES:
            if not (paths := list(filter(Path.is_file, libraries.glob(pattern)))):
                raise FileNotFoundError(f"{libraries} has no {pattern}")
            included |= {str(path): f"{folder}/{path.relative_to(libraries)}" for path in paths}
        included[str(project / "LICENSE")] = f"{OWN_FOLDER}/LICENSE" if is_wheel else "LICENSE"
        if is_wheel:
            included[str(here / f"{OWN_FOLDER}.pth")] = f"{OWN_FOLDER}.pth"
