"""`wsdb terrain`"""

from typing import Annotated

import msgspec
from typer import Option

from wsdb.environment import open_installation
from wsdb_cli.output.terminal import printable


def terrain(as_json: Annotated[bool, Option("--json", help="Print JSON.")] = False) -> None:
    """Prepare the terrain, and list its tiles, their flaws, and the files that are not used."""
    from wsdb_geo.terrain.folder import tiles_in
    from wsdb_geo.terrain.provenance import TileUsed

    with open_installation() as installation:
        loaded = installation.terrain
        unused = tiles_in(installation.terrain_folder, True, loaded.prepared_folder).unused
    ready = [each for each in loaded.prepared.values() if each.is_ready]
    tiles = list(map(TileUsed.of, ready))
    flaws = [flaw.warning(each.tile.path.name) for each in ready for flaw in each.flaws]
    if as_json:
        report = {"digest": loaded.digest, "tiles": tiles, "flaws": flaws, "unused": unused}
        print(msgspec.json.encode(report).decode())
        return
    size_mb = sum(each.path.stat().st_size for each in ready) / 1e6
    lines = [f"{each.digest}  {each.resolution_arcsec:>5g}″  {each.name}" for each in tiles]
    lines += flaws + [f"{name} is not used: {reason}" for name, reason in unused.items()]
    lines.append(
        f"{len(tiles):,} tiles in {installation.terrain_folder}, with the digest {loaded.digest}."
    )
    lines.append(f"Their prepared copy takes {size_mb:,.0f} MB in {loaded.prepared_folder}.")
    print(printable("\n".join(lines)))
