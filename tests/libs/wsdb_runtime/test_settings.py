import pytest

from wsdb_runtime.errors import InvalidInputError
from wsdb_runtime.settings import load_settings

SIGN_IN = {"oidc_issuer": "https://id.example.org/realms/tv", "oidc_client_id": "wsdb"}
SIGN_IN |= {"public_url": "https://wsdb.example.org/"}


@pytest.mark.parametrize(
    ("changes", "fault"),
    [
        ({"public_url": None}, "needs WSDB_OIDC_CLIENT_ID and WSDB_PUBLIC_URL"),
        ({"public_url": "https://example.org/wsdb"}, "WSDB_PUBLIC_URL: .* with no path"),
        ({"public_url": "http://wsdb.example.org"}, "WSDB_PUBLIC_URL: it must be like https"),
        ({"oidc_issuer": "http://localhost.example.org"}, "WSDB_OIDC_ISSUER: .* with https"),
    ],
)
def test_signing_in_needs_whole_settings_and_https(changes, fault):
    load_settings(**SIGN_IN)
    with pytest.raises(InvalidInputError, match=fault):
        load_settings(**SIGN_IN | changes)
