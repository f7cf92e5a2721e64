"""Where the database is, and where the key may be sent (RFC 7545 4.1, 15.711(j)(1))."""

import logging
import re
from collections.abc import Sequence

log = logging.getLogger("wsdb_client")

PAWS_PATH = "/paws"
MOST_REFERRALS = 8

# Strict, so that no two parsers can disagree about which host an address names.
_URL = re.compile(r"(?ai)(https?)://([\w.-]+|\[[\da-f:.]+\])(?::(\d{1,5}))?(/[!-~]*)?")


class Addresses:
    """The PAWS URIs of a database. The one that answered last is tried first."""

    def __init__(self, urls: Sequence[str], allowed_hosts: Sequence[str]) -> None:
        self.configured = [each.rstrip("/") + PAWS_PATH for each in urls]
        if any(_is_downgrade(urls[0], each) for each in urls):
            raise ValueError("the alternates of an https address must be https too")
        for host in allowed_hosts:
            if not (found := _URL.fullmatch(f"https://{host}")) or found[4]:
                raise ValueError(f"allowed_hosts takes a host or host:port, and not {host!r}")
        own = [found for each in urls if (found := _URL.fullmatch(each))]
        self._allowed = {*map(str.lower, allowed_hosts), *map(_host_and_port, own)}
        self._allowed |= {f"{each[2].lower()}:443" for each in own if not each[3]}  # up to https
        self.known: dict[str, str | None] = dict.fromkeys(self.configured)
        """Each URI and, if it was announced and has yet to answer, the one that it will replace."""
        self.warning: str | None = None

    def restore(self, known: dict[str, str | None]) -> bool:
        """Takes up a saved list, unless it has a host that is no longer allowed."""
        learnt = known.keys() - self.configured
        if any(self._why_barred(self.configured[0], each) for each in learnt):
            return False
        self.known = known
        return True

    def permitted(self, source: str, uris: Sequence[str]) -> list[str]:
        """Returns those that the key may follow from `source`, and warns of the others."""
        reasons = {each: self._why_barred(source, each) for each in uris[:MOST_REFERRALS]}
        for uri, reason in reasons.items():
            if reason:
                self.warning = f"the database refers it to {uri[:200]!r}, which {reason}"
                log.warning("%s", self.warning)
        return [uri for uri, reason in reasons.items() if not reason]

    def note_answer(self, uri: str) -> None:
        """Puts a URI first, and only now drops the one that it replaces.

        So a successor that is misspelt, or not yet open, does not cut the radio off.
        """
        known = dict(self.known)
        replaced = known.pop(uri, None)
        while replaced:
            replaced = known.pop(replaced, None)
        known = {uri: None, **known}
        self.known = {each: old if old in known else None for each, old in known.items()}

    def note_successors(self, uri: str, successors: Sequence[str]) -> None:
        """RFC 7545 4.1.2. This supersedes what `uri` announced before, and affects no other."""
        kept = {
            each: None if replaced == uri else replaced
            for each, replaced in self.known.items()
            if replaced != uri or each in self.configured
        }
        if uri in successors:
            self.known = kept | {each: None for each in successors if each not in kept}
        else:
            first = dict.fromkeys(successors, uri)
            self.known = first | {each: kept[each] for each in kept if each not in first}

    def _why_barred(self, source: str, uri: str) -> str | None:
        if not (found := _URL.fullmatch(uri)):
            return "is not a plain web address"
        if _is_downgrade(source, uri):
            return "is not https"
        if self._allowed.isdisjoint((found[2].lower(), _host_and_port(found))):
            return "is not in allowed_hosts"
        return None


def uris_in(spec: object) -> list[str]:
    """Reads a DbUpdateSpec. A bare host may serve PAWS at its root or, like wsdb, at /paws."""
    uris = []
    match spec:
        case {"databases": list(databases)}:
            for database in databases:
                match database:
                    case {"uri": str(uri)}:
                        is_bare = (found := _URL.fullmatch(uri)) and found[4] in (None, "/")
                        uris += [uri.rstrip("/") + PAWS_PATH, uri] if is_bare else [uri]
    return uris


def _host_and_port(url: re.Match[str]) -> str:
    return f"{url[2]}:{url[3] or (443 if url[1].lower() == 'https' else 80)}".lower()


def _is_downgrade(source: str, target: str) -> bool:
    return source.lower().startswith("https:") and not target.lower().startswith("https:")
