"""Several addresses, and databases that move (RFC 7545 4.1 and 7), with servers on loopback."""

import json
import ssl
import threading
from contextlib import ExitStack, closing, suppress
from http.server import BaseHTTPRequestHandler, HTTPServer
from types import SimpleNamespace

import pytest
import trustme

from tests.support.scripted_databases import HOME, Database
from wsdb_client import Connection, DatabaseError, Profile, Radio
from wsdb_client.addresses import Addresses
from wsdb_paws import Method

KEY = "the-secret-key"
GRANT = Database().paws(None, {})
GRANTED = {"result": GRANT}


class Site:
    """`reply` is its JSON, or an HTTP status with headers, or None to hang up."""

    def __init__(self, reply, tls):
        self.requests, self.reply, site = [], reply, self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                body = self.rfile.read(int(self.headers["Content-Length"]))
                site.requests.append((self.path, self.headers["Authorization"], body))
                if site.reply is not None:
                    status, headers = site.reply if isinstance(site.reply, tuple) else (200, {})
                    self.send_response_only(status)
                    for each in headers.items():
                        self.send_header(*each)
                    self.end_headers()
                    self.wfile.write(json.dumps(site.reply).encode())

        self._server = HTTPServer(("127.0.0.1", 0), Handler)
        if tls:
            self._server.socket = tls.wrap_socket(self._server.socket, server_side=True)
        self.host = f"127.0.0.1:{self._server.server_port}"
        self.url = f"{'https' if tls else 'http'}://{self.host}"
        self.uri = f"{self.url}/paws"
        threading.Thread(target=self._server.serve_forever, args=[0.005]).start()

    def close(self):
        self._server.shutdown()
        self._server.server_close()


@pytest.fixture
def site():
    with ExitStack() as stack:
        yield lambda reply=GRANTED, tls=None: stack.enter_context(closing(Site(reply, tls)))


def spec(*uris):
    return {"databases": [{"name": "next", "uri": each} for each in uris]}


def announcing(uri):
    return {"result": GRANT | {"databaseChange": spec(uri)}}


def error(code, *uris):
    """RFC 7545 5.17: an error need have no message."""
    return {"error": {"code": code} | ({"data": {"spec": spec(*uris)}} if uris else {})}


def ask(connection):
    return connection.paws(Method.GET_SPECTRUM, {})


def failure(connection):
    with pytest.raises(DatabaseError) as caught:
        ask(connection)
    return caught.value


def counts(*sites):
    return [len(each.requests) for each in sites]


each_referral = pytest.mark.parametrize(
    "refer",
    [
        announcing,
        lambda uri: error(-105, uri),
        lambda uri: error(-104, uri),
        lambda uri: (301, {"Location": uri}),
        lambda uri: (307, {"Location": uri}),
    ],
    ids=["databaseChange", "-105", "-104", "301", "307"],
)


@pytest.mark.parametrize(
    "reply", [None, (503, {}), (404, {}), "a captive portal", *map(error, (-32603, -102, -105))]
)
def test_it_turns_to_an_alternate_and_stays_there(site, reply):
    first, second = site(reply), site()
    connection = Connection(first.url, KEY, alternates=[second.url])
    assert [ask(connection), ask(connection)] == [GRANT, GRANT]
    connection.rest("/v1/airtime", [])
    assert counts(first, second) == [1, 3]


@pytest.mark.parametrize(
    ("reply", "is_refusal"),
    [(error(-301), True), (error(-202), True), ((401, {}), True), ((429, {}), False)],
)
def test_it_does_not_take_a_refusal_or_a_rate_limit_to_an_alternate(site, reply, is_refusal):
    first, second = site(reply), site()
    assert failure(Connection(first.url, KEY, alternates=[second.url])).is_refusal == is_refusal
    assert second.requests == []


@pytest.mark.parametrize(
    ("replies", "code"),
    [((error(-104), None), -104), ((None, error(-301)), -301), ((error(-102), (503, {})), -102)],
)
def test_a_refusal_at_one_address_is_not_hidden_by_an_outage_at_another(site, replies, code):
    first, second = map(site, replies)
    found = failure(Connection(first.url, KEY, alternates=[second.url]))
    assert (found.is_refusal, found.code) == (True, code)


def test_an_outage_everywhere_names_each_address(site):
    first, second = site((503, {})), site(None)
    found = failure(Connection(first.url, KEY, alternates=[second.url]))
    assert not found.is_refusal
    assert f"{first.uri}: HTTP 503" in str(found)
    assert f"{second.uri}: the database cannot be reached" in str(found)


@each_referral
def test_it_follows_a_referral_to_an_allowed_host_with_the_same_request(site, refer):
    new = site()
    old = site(refer(new.uri))
    connection = Connection(old.url, KEY, allowed_hosts=[new.host])
    ask(connection)
    assert ask(connection) == GRANT
    assert new.requests[-1] == old.requests[0]
    is_temporary = old.reply == (307, {"Location": new.uri})
    assert len(old.requests) == 1 + is_temporary


def told(connection):
    """What a radio's owner can see after it has asked twice."""
    radio = Radio(connection, Profile("ID", "1", "FIXED"))
    radio.locate(*HOME)
    radio.keep_current()
    with suppress(DatabaseError):
        radio.refresh()
    return " ".join(radio.warnings)


@each_referral
def test_it_sends_nothing_to_a_host_that_is_not_allowed_and_says_so(site, refer):
    stranger = site()
    connection = Connection(site(refer(stranger.uri)).url, KEY)
    assert f"'{stranger.uri}', which is not in allowed_hosts" in told(connection)
    assert stranger.requests == []


@each_referral
def test_it_never_goes_down_from_https(site, refer):
    authority, trust = trustme.CA(), ssl.SSLContext(ssl.PROTOCOL_TLS_CLIENT)
    authority.configure_trust(trust)
    authority.issue_cert("127.0.0.1").configure_cert(tls := ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER))
    plain = site()
    connection = Connection(site(refer(plain.uri), tls).url, KEY, 10, trust, [], [plain.host])
    assert "is not https" in told(connection)
    assert plain.requests == []


def test_a_rest_call_follows_the_same_rule_for_redirects(site):
    new = site({"accepted": 0})
    old = site((307, {"Location": f"{new.url}/v1/airtime"}))
    with pytest.raises(DatabaseError, match="not in allowed_hosts"):
        Connection(old.url, KEY).rest("/v1/airtime", [])
    assert Connection(old.url, KEY, allowed_hosts=[new.host]).rest("/v1/airtime", []) == new.reply
    assert new.requests == [("/v1/airtime", f"Bearer {KEY}", b"[]")]


@pytest.mark.parametrize(
    ("uri", "is_allowed"),
    [
        ("https://DB.example/v2", True),
        ("https://next.example:8443/", True),
        ("https://one.example:8443/", True),
        ("https://one.example/", False),
        ("https://db.example:8443/", False),
        ("https://www.db.example/", False),
        ("https://db.example.other.example/", False),
        ("https://db.example@other.example/", False),
        ("https://other.example\\@db.example/", False),
        ("https://db.example/\r\nHost: other.example", False),
        ("ftp://db.example/", False),
    ],
)
def test_which_addresses_an_owner_has_allowed(uri, is_allowed):
    addresses = Addresses(["http://db.example"], ["Next.example", "one.example:8443"])
    assert addresses.permitted("http://db.example/paws", [uri]) == [uri] * is_allowed


@pytest.mark.parametrize(
    ("options", "words"),
    [
        ({"alternates": ["http://b.example"]}, "must be https too"),
        ({"alternates": "https://b.example"}, "take a list"),
        ({"allowed_hosts": ["https://b.example"]}, "host or host:port"),
    ],
)
def test_a_mistake_in_the_addresses_is_told_at_once(options, words):
    with pytest.raises(ValueError, match=words):
        Connection("https://a.example", KEY, **options)


@pytest.mark.parametrize("at_first", [None, error(-301)])
@pytest.mark.parametrize("is_alternate", [False, True])
def test_a_successor_replaces_only_its_own_entry_once_it_has_answered(site, at_first, is_alternate):
    new, other = site(at_first), site(None)
    old = site(announcing(new.uri))
    alternates = [other.url] + [new.url] * is_alternate
    connection = Connection(old.url, KEY, alternates=alternates, allowed_hosts=[new.host])
    ask(connection), ask(connection), connection.rest("/v1/airtime", [])
    assert counts(old, new, other) == [3, 1, 0]
    new.reply = announcing(new.uri)  # the same database, under its new name
    ask(connection)
    new.reply = None
    failure(connection)
    assert counts(old, new, other) == [3, 3, 1]


def test_a_successor_that_is_no_longer_announced_is_forgotten(site):
    new = site(None)
    old = site(announcing(new.uri))
    connection = Connection(old.url, KEY, allowed_hosts=[new.host])
    ask(connection)
    old.reply = GRANTED
    ask(connection)
    old.reply = None
    failure(connection)
    assert counts(old, new) == [3, 1]


def test_an_address_that_has_been_replaced_is_not_asked_again(site):
    first, second = site(), site(error(-301))
    old = site(error(-105, first.uri, second.uri))
    connection = Connection(old.url, KEY, allowed_hosts=["127.0.0.1"])
    ask(connection)
    first.reply = None
    assert (failure(connection).code, counts(old, first, second)) == (-301, [1, 2, 1])


def test_a_successors_refusal_is_not_taken_to_an_alternate(site):
    new, other = site(error(-301)), site()
    old = site(error(-105, new.uri))
    connection = Connection(old.url, KEY, alternates=[other.url], allowed_hosts=[new.host])
    assert [failure(connection).code for _ in range(2)] == [-301, -301]
    assert other.requests == []


def test_a_successor_given_as_a_bare_host_is_tried_at_both_paths(site):
    new = site((404, {}))
    failure(Connection(site(error(-105, f"{new.url}/")).url, KEY, allowed_hosts=[new.host]))
    assert [path for path, *_ in new.requests] == ["/paws", "/"]


@pytest.mark.parametrize(
    "refer", [lambda uri: error(-105, uri), lambda uri: (307, {"Location": uri})]
)
def test_a_loop_is_an_outage_that_ends_when_it_is_mended(site, refer):
    first, second = site(), site()
    first.reply, second.reply = refer(second.uri), refer(first.uri)
    connection = Connection(first.url, KEY, allowed_hosts=[second.host])
    assert not failure(connection).is_refusal
    first.reply = GRANTED
    assert ask(connection) == GRANT


@pytest.mark.parametrize("delay", ["120", "Tue, 01 Jan 2030 00:02:00 GMT"])
def test_a_redirect_is_followed_only_after_its_delay(site, monkeypatch, delay):
    new, slept = site(), []
    clock = SimpleNamespace(monotonic=lambda: 0, sleep=slept.append)
    monkeypatch.setattr("wsdb_client.connection.time", clock)
    headers = {"Location": new.uri, "Retry-After": delay, "Date": "Tue, 01 Jan 2030 00:00:00 GMT"}
    connection = Connection(site((307, headers)).url, KEY, allowed_hosts=[new.host])
    assert "after 120 s" in str(failure(connection))
    assert new.requests == []
    clock.monotonic = lambda: 117
    assert (ask(connection), slept) == (GRANT, [3])


def test_a_move_outlives_a_restart_while_its_host_is_allowed(site, tmp_path):
    new = site()
    old = site(error(-105, new.uri))

    def start(*allowed_hosts):
        connection = Connection(old.url, KEY, allowed_hosts=allowed_hosts)
        radio = Radio(connection, Profile("ID", "1", "FIXED"), state_file=tmp_path / "state")
        radio.locate(*HOME)
        radio.keep_current()
        return bool(radio.may_use(14)), counts(old, new)

    assert [start(new.host), start(new.host)] == [(True, [1, 1]), (True, [1, 2])]
    assert KEY not in (tmp_path / "state").read_text()
    assert start() == (False, [2, 2])
