"""A real OpenID Connect provider, and a person who signs in through it as the console does."""

import secrets
import socket
import subprocess
from http.cookies import SimpleCookie
from pathlib import Path

import httpx
import pytest

from tests.support.tools import PROJECT, tool

PUBLIC_URL = "https://wsdb.example.org"  # as an ingress would have. Nothing is sent there.
SESSION_COOKIE = "__Host-wsdb-session"


class Provider:
    def __init__(self, public_url=PUBLIC_URL):
        self._reserved = socket.socket()  # holds the port, and refuses connections
        self._reserved.bind(("127.0.0.1", 0))
        self.port = self._reserved.getsockname()[1]
        self.public_url, self.secret = public_url, secrets.token_hex(16)
        self.url = f"http://127.0.0.1:{self.port}"
        self.settings = {"oidc_issuer": self.url, "oidc_client_id": "wsdb"}
        self.settings |= {"oidc_client_secret": self.secret, "public_url": public_url}
        self._process = None

    def close(self):
        self._reserved.close()
        if self._process:
            self._process.kill()
            self._process.communicate()

    def start(self):
        """It starts once. Until then, a server that has its settings finds it down."""
        if not (PROJECT / "node_modules/oidc-provider").is_dir():
            pytest.skip("needs an identity provider; run `npm ci`")
        if self._process is None:
            self._reserved.close()
            script = Path(__file__).with_name("identity_provider.js")
            arguments = str(self.port), self.secret, f"{self.public_url}/console/signed-in"
            command = [tool("node"), script, *arguments]
            self._process = subprocess.Popen(command, stdout=subprocess.PIPE, text=True)
            assert "listening\n" in self._process.stdout
        return self


class Browser:
    """Keeps the cookies itself, since httpx sends no secure one over plain HTTP."""

    def __init__(self, server):
        self.server, self.cookies = server, {}

    @property
    def headers(self):
        cookies = "; ".join(f"{name}={value}" for name, value in self.cookies.items() if value)
        return {"Cookie": cookies, "Origin": PUBLIC_URL, "Sec-Fetch-Site": "same-origin"}

    def request(self, method, path, headers=None, **options):
        reply = self.server.request(method, path, headers=self.headers | (headers or {}), **options)
        for line in reply.headers.get_list("set-cookie"):
            self.cookies |= {name: each.value for name, each in SimpleCookie(line).items()}
        return reply

    def ok(self, method, path, **options):
        reply = self.request(method, path, **options)
        assert reply.is_success, reply.text
        return reply.json() if reply.content else None

    def visit_provider(self, email, **person):
        """Returns the code and the state that the provider sends the browser back with."""
        url = self.ok("POST", "/v1/session/start")["url"]
        with httpx.Client(base_url=httpx.URL(url).join("/"), trust_env=False, verify=False) as http:
            form = http.get(url).headers["location"]
            resumed = http.post(form, data=person | {"email": email}).headers["location"]
            back = httpx.URL(http.get(resumed).headers["location"])
        return {name: back.params[name] for name in ("code", "state")}

    def sign_in(self, email, **person):
        self.ok("POST", "/v1/session", json=self.visit_provider(email, **person))
        return self

    @property
    def session(self):
        return self.ok("GET", "/v1/session")["session"]

    def accept(self, invitation):
        return self.request("PUT", "/v1/session", json={"member_id": invitation["id"]})


def new_email():
    return f"{secrets.token_hex(4)}@example.org"


def new_member(server, inviter_key, role=None, account=None):
    """Returns the browser of a new person, who has been invited and has accepted."""
    wanted = {"email": new_email(), "role": role, "account": account}
    invitation = server.ok("POST", "/v1/members", inviter_key, json=wanted)
    browser = Browser(server).sign_in(wanted["email"])
    assert browser.accept(invitation).is_success
    browser.member = invitation
    return browser
