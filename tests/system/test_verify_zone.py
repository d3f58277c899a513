"""rootward verify-zone, on the published test zones, real root zones and the output of tools."""
import csv
import gzip
import random
import subprocess

import dns.zone
import pytest

from lab.nsd import Nsd
from lab.rootward import BINARY

AT = ("--at", "20251031120000")
OTHER_ANCHOR = ". DS 20326 8 2 " + "ab" * 32
SMALL = "example. 60 SOA ns admin 1 2 3 4 5\nexample. 60 NS ns\n"


def verify(*arguments, text=b""):
    result = subprocess.run([BINARY, "verify-zone", *arguments], input=text, capture_output=True,
                            timeout=60)
    return result.returncode, result.stdout.decode(), result.stderr.decode()


def accepted(text, *arguments):
    status, output, errors = verify("-", *arguments, text=text)
    assert (status, errors) == (0, "")
    return output


def refusal(text, *arguments):
    status, output, errors = verify("-", *arguments, text=text)
    assert (status, output) == (1, "")
    return errors


def without(text, *fields):
    """Drops the apex's records whose type and first RDATA fields are these."""
    lines = text.splitlines(keepends=True)
    wanted = [b".", *(field.encode() for field in fields)]
    kept = [line for line in lines
            if (words := line.split())[:1] + words[3:3 + len(fields)] != wanted]
    assert len(kept) < len(lines)
    return b"".join(kept)


@pytest.fixture(scope="module")
def root(shared):
    return gzip.decompress((shared / "data/root-zones/root-2025103100.zone.gz").read_bytes())


@pytest.fixture(scope="module")
def root_server(lab, root):
    """The address of an NSD in the lab that holds the real zone."""
    server = Nsd(lab.upstream, ["192.0.2.99"])
    server.zones["."] = server.folder / "root.zone"
    server.zones["."].write_bytes(root)
    server.start()
    return server.addresses[0]


def test_published_cases(shared):
    folder = shared / "data/zonemd"
    cases = list(csv.DictReader((folder / "expected.tsv").read_text().splitlines(), delimiter="\t"))
    assert cases
    for case in cases:
        trust = ["--at", case["valid_at"], "--anchor", f"{case['origin']} DS {case['anchor_ds']}"]
        status, _, errors = verify(folder / case["file"], "--origin", case["origin"],
                                   *(trust if case["signed"] == "signed" else ["--unsigned"]))
        expected = (0, False) if case["expected"] == "accept" else (1, True)
        assert (status, "rejected: " in errors) == expected, (case["file"], errors)


@pytest.mark.parametrize("serial, expiry", [(2025103001, "2025-11-11 00:00:00"),
                                            (2025103100, "2025-11-13 05:00:00")])
def test_real_zones(shared, serial, expiry):
    packed = (shared / f"data/root-zones/root-{serial}.zone.gz").read_bytes()
    output = accepted(packed, *AT)
    assert f"serial {serial}, 24892 records" in output and expiry in output
    changed = gzip.decompress(packed).replace(b"192.5.6.30", b"192.0.2.66", 1)
    assert "digest (SHA-384) does not match" in refusal(changed, *AT)
    assert "trust anchor" in refusal(packed, *AT, "--anchor", OTHER_ANCHOR)


def test_time(root):
    assert "expired" in refusal(root, "--at", "20251201000000")
    assert "not yet valid" in refusal(root, "--at", "20251001000000")


@pytest.mark.parametrize("fields, cause", [
    (["ZONEMD"], "no ZONEMD record"),
    (["DNSKEY"], "not signed"),
    (["SOA"], "no SOA record"),
    (["RRSIG", "ZONEMD"], "the ZONEMD set has no signature"),
    (["RRSIG", "SOA"], "the SOA set has no signature"),
    (["RRSIG", "DNSKEY"], "the DNSKEY set has no signature"),
])
def test_stripped_records(root, fields, cause):
    assert cause in refusal(without(root, *fields), *AT)


def test_a_signature_outside_the_digest_cannot_shorten_the_life(root):
    added = b". 86400 RRSIG ZONEMD 8 0 86400 20251001000000 20250901000000 1 . AAAA\n"
    assert "expiry 2025-11-13" in accepted(root + added, *AT)


def test_any_anchor_may_match(root):
    keys = [line for line in root.decode().splitlines() if "DNSKEY\t257" in line]
    anchors = [f"--anchor={anchor}" for anchor in (OTHER_ANCHOR, *keys, OTHER_ANCHOR)]
    accepted(root, *AT, *anchors)
    assert "no trust anchor" in refusal(root, *AT, "--anchor", "com" + OTHER_ANCHOR)


def test_windows_editor_and_any_order(root):
    lines = root.splitlines()
    random.Random(1).shuffle(lines)
    accepted(b"\xef\xbb\xbf" + b"\r\n".join(lines), *AT)


@pytest.mark.parametrize("style", ["relative", "full"])
def test_bind_dump(root, tmp_path, style):
    (tmp_path / "in").write_bytes(root)
    subprocess.run(["named-compilezone", "-i", "none", "-k", "ignore", "-n", "ignore", "-s", style,
                    "-o", "out", ".", "in"], cwd=tmp_path, check=True, capture_output=True)
    assert verify(tmp_path / "out", *AT)[0] == 0


@pytest.mark.parametrize("command", [
    "dig", "dig +multiline +comments", "dig +unknownformat", "dig +onesoa +noclass +ttlunits",
    "kdig", "kdig +multiline", "kdig +generic",
])
def test_transfer_output(lab, root_server, command):
    """In this locale, kdig prints the international TLDs in Unicode."""
    tool, *options = command.split()
    result = lab.client.run("env", "LC_ALL=C.UTF-8", tool, f"@{root_server}", ".", "AXFR", *options)
    accepted(result.stdout.encode(), *AT)


def test_one_good_digest_is_enough():
    text = SMALL + "new 60 TYPE65280 \\# 2 beef\n"
    digest = dns.zone.from_text(text, "example.", relativize=False).compute_digest(2)
    text += f"@ 60 ZONEMD {digest}\n@ 60 ZONEMD 1 1 1 {'00' * 48}\n@ 60 ZONEMD 1 9 2 {'00' * 64}\n"
    assert "SHA-512" in accepted(text.encode(), "--origin", "EXAMPLE", "--unsigned")


def test_unicode_names():
    text = SMALL + "*._a.xn--bcher-kva 60 CNAME xn--p1ai.\n"
    digest = dns.zone.from_text(text, "example.", relativize=False).compute_digest(1)
    shown = SMALL + f"*._a.bücher 60 CNAME рф.\n@ 60 ZONEMD {digest}\n"
    accepted(shown.encode(), "--origin", "example", "--unsigned")
    assert "xn-- form" in refusal(f"{'ü' * 70} A 192.0.2.1".encode())
    assert "longer than 255" in refusal(f"{'ü.' * 600} A 192.0.2.1".encode())


def test_bad_files(root, tmp_path):
    assert "cut short" in refusal(gzip.compress(root, 1)[:-4], *AT)
    assert "no SOA" in refusal(b"")
    assert "no SOA" in refusal(SMALL.encode())
    assert "line 3: unknown record type 'NEW'" in refusal(SMALL.encode() + b"a NEW 1\n")
    for path, cause in (tmp_path / "none", "No such file"), (tmp_path, "Is a directory"):
        assert verify(path)[0] == 1 and cause in verify(path)[2]


@pytest.mark.parametrize("arguments", [
    [], ["a", "b"], ["-", "--at", "20251301000000"], ["-", "--at", "1"], ["-", "--origin", "a..b"],
    ["-", "--anchor", "nonsense"], ["-", "--unsigned", "--anchor", OTHER_ANCHOR],
    ["-", *["--anchor", OTHER_ANCHOR] * 17],
])
def test_wrong_usage(arguments):
    status, output, errors = verify(*arguments)
    assert (status, output) == (2, "") and "--help" in errors
