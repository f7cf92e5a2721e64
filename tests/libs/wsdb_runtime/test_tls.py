"""Each new connection meets the last sound state of the TLS files."""

import ssl
from contextlib import suppress

import pytest
import trustme
from cryptography.hazmat.primitives import serialization

from wsdb_runtime.tls import RenewingContext

NAMES = "tls.crt", "tls.key"


def pair_from(authority):
    issued = authority.issue_cert("wsdb.example.com")
    return issued.cert_chain_pems[0].bytes(), issued.private_key_pem.bytes()


def write(folder, pair):
    for name, content in zip(NAMES, pair, strict=True):
        (folder / name).write_bytes(content)


def mount(folder, pair):
    """Swaps the pair as the kubelet does a Secret's: the files are links through `..data`."""
    (version := folder / f"..{len(list(folder.iterdir()))}").mkdir()
    write(version, pair)
    (folder / "..new").symlink_to(version)
    (folder / "..new").replace(folder / "..data")
    for name in NAMES:
        with suppress(FileExistsError):
            (folder / name).symlink_to(f"..data/{name}")


def serving(folder):
    return RenewingContext("the files", ssl.Purpose.CLIENT_AUTH, *(folder / n for n in NAMES), None)


def trusting(authority):
    return ssl.create_default_context(cadata=authority.cert_pem.bytes().decode())


def accepts(client, server, name="wsdb.example.com"):
    up, down = ssl.MemoryBIO(), ssl.MemoryBIO()
    ends = client.wrap_bio(down, up, server_hostname=name), server.wrap_bio(up, down, True)
    try:
        for end in ends:
            with suppress(ssl.SSLWantReadError):
                end.do_handshake()
        ends[0].do_handshake()
    except ssl.SSLCertVerificationError:
        return False
    return True


@pytest.mark.parametrize("put", [write, mount])
def test_a_renewed_pair_is_served_to_the_next_connection(tmp_path, put):
    put(tmp_path, pair_from(trustme.CA()))
    server, new = serving(tmp_path), trustme.CA()
    assert not accepts(trusting(new), server)
    put(tmp_path, pair_from(new))
    assert accepts(trusting(new), server)


def encrypted(key):
    return serialization.load_pem_private_key(key, None).private_bytes(
        serialization.Encoding.PEM,
        serialization.PrivateFormat.PKCS8,
        serialization.BestAvailableEncryption(b"secret"),
    )


@pytest.mark.parametrize("fault", ["half written", "mismatched", "encrypted", "missing"])
def test_a_bad_pair_is_logged_once_and_the_old_one_stays_until_it_is_mended(
    tmp_path, caplog, fault
):
    old, new = trustme.CA(), trustme.CA()
    write(tmp_path, old_pair := pair_from(old))
    server, (cert, key) = serving(tmp_path), pair_from(new)
    pairs = {
        "half written": (cert[:300], key),
        "mismatched": (cert, old_pair[1]),
        "encrypted": (cert, encrypted(key)),
    }
    write(tmp_path, pairs[fault]) if fault in pairs else (tmp_path / "tls.key").unlink()
    assert accepts(trusting(old), server) and accepts(trusting(old), server)
    assert caplog.text.count("the files cannot be used, so the earlier ones stay") == 1
    write(tmp_path, (cert, key))
    assert accepts(trusting(new), server)


def test_a_client_trusts_a_new_authority_and_forgets_the_old_one(tmp_path):
    old, new = trustme.CA(), trustme.CA()
    old.cert_pem.write_to_path(ca := tmp_path / "ca.crt")
    client = RenewingContext("the files", ssl.Purpose.SERVER_AUTH, None, None, ca)
    write(tmp_path, pair_from(old))
    assert accepts(client, server := serving(tmp_path))
    new.cert_pem.write_to_path(ca)
    assert not accepts(client, server)
    write(tmp_path, pair_from(new))
    assert accepts(client, server)
    assert not accepts(client, server, "other.example.com")
