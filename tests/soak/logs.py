"""Reads what the services have logged, for the checker and for the report of a failure."""

import json
import re
from collections import defaultdict


def matches(deployment, pattern):
    """Each match in the services' logs, with the name of its part."""
    return [
        (each.name, found)
        for each in deployment.services
        if each.child.log.exists()
        for found in re.findall(pattern, each.child.log.read_text(errors="replace"))
    ]


class NewLines:
    """The lines that the services have logged since the last `skip`."""

    def __init__(self, deployment):
        self._deployment, self._read_bytes = deployment, {}

    def skip(self):
        services = self._deployment.services
        self._read_bytes = {each.name: each.child.log.stat().st_size for each in services}

    def summary(self):
        """One line for those of a part that differ only in their numbers, in order of time."""
        alike = defaultdict(list)
        for part in self._deployment.services:
            new = part.child.log.read_bytes()[self._read_bytes.get(part.name, 0) :]
            for at, text in map(_parsed, new.decode(errors="replace").splitlines()):
                gist = re.sub(r"[0-9a-f]*\d[0-9a-f]*|(?<=Kafka is unavailable).*", "", text)
                alike[part.name, gist].append((at, text))
        firsts = sorted((*min(lines), name, len(lines)) for (name, _), lines in alike.items())
        return [
            f"{at[11:19]} {name}: {text}" + f" ({count} times)" * (count > 1)
            for at, text, name, count in firsts
        ]


def _parsed(line):
    try:
        entry = json.loads(line)
        last_frames = entry.get("error", "").splitlines()[-3:]
        return entry["time"], " ".join([entry["message"], *map(str.strip, last_frames)])
    except (ValueError, KeyError, AttributeError):
        return "", line
