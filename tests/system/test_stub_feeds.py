"""Signed feeds of stub zones: the commands that make them, and a subscriber's rules."""
import base64
import concurrent.futures
import subprocess

import pytest

from lab import BINARY, Zone, rcode, records, wait_until
from lab.sources import SILENCE, CertificateAuthority, WebServer

PUBLIC, OURS, OTHER = ["198.51.100.80"], ["198.51.100.7"], ["198.51.100.8"]
LEAF = "192.0.2.21"
LINE = f"zone example.org {LEAF}\n"

ZONES = [Zone("hosts.org", "near A 127.0.0.9", signed=False)]


def run(*arguments, status=0, text=None):
    done = subprocess.run([str(word) for word in arguments], input=text, text=True,
                          capture_output=True, timeout=60)
    assert done.returncode == status, done.stderr
    return done


def stubs(*arguments, **options):
    return run(BINARY, "stubs", *arguments, **options)


class Partner:
    """Signs feeds, and publishes them in a file or on a web server."""

    def __init__(self, folder, web=None, ca=None):
        self.folder, self.web, self.ca = folder, web, ca
        self.file = folder / "feed"
        self.url = web.url("/feed") if web else self.file.as_uri()
        self.new_key("partner")

    def new_key(self, name):
        stubs("keygen", self.folder / name)
        self.key, self.public = self.folder / f"{name}.key", self.folder / f"{name}.pub"

    def sign(self, text, *options):
        return stubs("sign", "--key", self.key, *options, "-", text=text).stdout

    def put(self, feed):
        if self.web:
            self.web.publish(feed, "/feed")
        else:
            (self.folder / "draft").write_bytes(feed.encode())
            (self.folder / "draft").replace(self.file)

    def publish(self, serial, text, life="1d"):
        feed = self.sign(text, "--serial", serial, "--valid-for", life)
        self.put(feed)
        return feed

    def go_down(self):
        self.web.close() if self.web else self.file.unlink()

    def config(self, changes=None):
        feed = {"url": self.url, "public-key": str(self.public), "zones": ["example.org"],
                "ca-file": self.ca and str(self.ca.path), **(changes or {})}
        return {"stub-feeds": [{key: value for key, value in feed.items() if value is not None}]}


@pytest.fixture(scope="module")
def authority(lab):
    ca, addresses = CertificateAuthority(lab.sandbox), lab.new_addresses()
    return ca, ca.issue(*addresses), addresses


@pytest.fixture
def by_file(tmp_path):
    return Partner(tmp_path)


@pytest.fixture
def by_https(lab, authority, tmp_path):
    ca, certificate, addresses = authority
    web = WebServer(lab, certificate, addresses=addresses)
    yield Partner(tmp_path, web, ca)
    web.close()


@pytest.fixture(params=["by_file", "by_https"])
def partner(request):
    return request.getfixturevalue(request.param)


@pytest.fixture(scope="module")
def servers(lab):
    return [lab.mock({"example.org": f"* A {answer[0]}"}).address for answer in (OURS, OTHER)]


@pytest.fixture
def lines(servers):
    """The feed lines that lead to OURS and to OTHER."""
    return [f"zone example.org {address}\n" for address in servers]


def state(resolver):
    return resolver.ctl("stubs", "status")["feeds"][0]


def zones(resolver):
    return {row["zone"]: row for row in resolver.ctl("stubs", "status")["zones"]}


def await_answer(resolver, answer):
    wait_until(lambda: records(resolver.query("www.example.org")) == answer, str(answer))


def refusal(resolver):
    done = resolver.ctl_text("stubs", "refresh", check=False)
    assert done.returncode == 1
    return done.stderr


def test_keygen_never_overwrites(by_file, tmp_path):
    assert by_file.key.stat().st_mode & 0o777 == 0o600
    secret = by_file.key.read_text()
    assert "never overwritten" in stubs("keygen", tmp_path / "partner", status=1).stderr
    stubs("sign", "--key", by_file.key, "--output", by_file.key, "-", text=LINE, status=1)
    assert by_file.key.read_text() == secret
    by_file.key.unlink()
    stubs("keygen", tmp_path / "partner", status=1)
    assert not by_file.key.exists()


def test_openssl_alone_makes_the_same_feed(by_file, tmp_path):
    assert run("openssl", "pkey", "-in", by_file.key, "-pubout").stdout == (
        by_file.public.read_text())
    run("openssl", "genpkey", "-algorithm", "ed25519", "-out", by_file.key)
    body = "rootward-stub-feed 1\nserial 3\nexpires 20590101000000\n" + LINE
    (tmp_path / "message").write_text("rootward stub feed signature\n" + body)
    run("openssl", "pkeyutl", "-sign", "-rawin", "-inkey", by_file.key,
        "-in", tmp_path / "message", "-out", tmp_path / "signature")
    signature = base64.b64encode((tmp_path / "signature").read_bytes()).decode()
    assert by_file.sign(body) == f"{body}signature ed25519 {signature}\n"


def test_sign_and_verify(by_file):
    def verify(feed, status=0):
        done = stubs("verify", "--public-key", by_file.public, "-", text=feed, status=status)
        return done.stdout + done.stderr

    feed = by_file.publish(5, LINE)
    assert "ok: serial 5, 1 zones" in verify(feed)
    stubs("sign", "--key", by_file.key, by_file.file, "--output", by_file.file)
    assert "ok: serial 6, 1 zones" in verify(by_file.file.read_text())
    assert "bad signature" in verify(feed.replace(LEAF, "192.0.2.22"), 1)
    assert "unknown version" in verify(feed.replace("feed 1", "feed 2"), 1)
    assert "not a signed feed" in verify(LINE, 1)
    expired = by_file.sign(LINE, "--expires", "20200101000000")
    assert "expired at 2020-01-01" in verify(expired, 1)
    stubs("sign", "--key", by_file.key, "-", text=expired, status=1)
    assert "ok" in verify(by_file.sign(expired, "--valid-for", "1h"))
    done = stubs("sign", "--key", by_file.key, "-", text=LINE + "zone b 1.2.3\n", status=1)
    assert "line 2" in done.stderr and not done.stdout


def test_the_help_shows_input_that_signs(by_file):
    text = stubs("sign", "--help").stdout
    sample = [line for line in text.splitlines() if line.startswith(("  zone ", "  serial "))]
    assert len(sample) == 3 and "serial 12\n" in by_file.sign("\n".join(sample))


@pytest.mark.parametrize("words", [
    "", "mint x", "keygen", "sign x", "verify x", "verify --public-key k --serial 1 x",
    "sign --key k --serial -1 x", "sign --key k --valid-for soon x",
    "sign --key k --valid-for 1h --expires 20300101000000 x"])
def test_wrong_usage(words):
    stubs(*words.split(), status=2)


def test_check_reads_the_key(by_file, tmp_path):
    def check(key, rest=", zones: [a]", status=1):
        path = tmp_path / "rootward.yaml"
        path.write_text(f"stub-feeds: [{{url: feed, public-key: {key}{rest}}}]\n")
        return run(BINARY, "check", "--config", path, status=status).stderr

    check("partner.pub", status=0)
    assert "absent.pub" in check("absent.pub")
    assert "private key" in check("partner.key")
    assert "Ed25519 public key" in check("rootward.yaml")
    assert "zones" in check("partner.pub", "")


def test_start_refresh_reload_and_interval(partner, lines, rootward):
    partner.publish(1, lines[0])
    resolver = rootward(partner.config())
    await_answer(resolver, OURS)
    row = zones(resolver)["example.org."]
    assert (row["origin"], row["feed"]) == ("feed", partner.url) and row["last_check"]
    assert state(resolver).items() >= {"state": "active", "serial": 1, "zones": 1,
                                       "result": "accepted", "cause": None}.items()
    assert partner.url in resolver.ctl_text("stubs", "status").stdout

    partner.put("\ufeff" + partner.publish(2, lines[1]).replace("\n", "\r\n"))
    assert resolver.ctl("stubs", "refresh")["feeds"][0]["serial"] == 2
    await_answer(resolver, OTHER)
    assert resolver.ctl("stubs", "refresh")["feeds"][0]["result"] == "unchanged"

    partner.publish(3, lines[0])
    resolver.reload(partner.config({"interval": "1s"}))
    await_answer(resolver, OURS)
    partner.publish(4, "")
    await_answer(resolver, PUBLIC)


def test_refusals_leave_the_last_good_feed(partner, lines, servers, rootward):
    older = partner.publish(4, lines[1])
    twin = partner.publish(5, lines[1])
    forged = partner.publish(6, lines[0]).replace(servers[0], servers[1])
    expired = partner.sign(lines[1], "--serial", 9, "--expires", "20200101000000")
    partner.publish(5, lines[0])
    resolver = rootward(partner.config())
    await_answer(resolver, OURS)
    for feed, cause in [(forged, "bad signature"), (older, "serial 4 is older than 5"),
                        (twin, "with other content"), (expired, "serial 9 expired"),
                        ("<html>", "not a signed feed"), (older[:-120], "cut short")]:
        partner.put(feed)
        assert cause in refusal(resolver) and cause in refusal(resolver)
        assert resolver.log.count(cause) == 1
        assert state(resolver).items() >= {"serial": 5, "result": "refused"}.items()
        assert records(resolver.query("www.example.org")) == OURS

    partner.put(older)
    resolver.restart()
    assert "older than 5" in refusal(resolver)
    partner.go_down()
    resolver.restart()
    assert records(resolver.query("www.example.org")) == OURS
    refusal(resolver)
    assert state(resolver).items() >= {"state": "active", "result": "unreachable"}.items()


def test_expiry(partner, lines, rootward):
    older = partner.publish(1, lines[1], "30d")
    partner.publish(2, lines[0], "60s")
    resolver = rootward(partner.config(), faketime=True)
    await_answer(resolver, OURS)
    resolver.clock.advance(61)
    resolver.wait_for_log("serial 2 has expired")
    await_answer(resolver, PUBLIC)
    assert state(resolver).items() >= {"state": "expired", "zones": 0}.items()
    partner.put(older)
    assert "older than 2" in refusal(resolver)
    resolver.restart()
    assert "older than 2" in refusal(resolver) and not zones(resolver)
    partner.publish(3, lines[1])
    resolver.ctl("stubs", "refresh")
    await_answer(resolver, OTHER)


def test_scope_and_local_config(partner, lines, servers, rootward):
    names = ["a.example.org", "org", "badexample.org", "example.com", "."]
    partner.publish(1, lines[0] + "".join(f"zone {name} {servers[0]}\n" for name in names))
    resolver = rootward({**partner.config(),
                         "stub-zones": [{"zone": "example.org", "addresses": [servers[1]]}]})
    assert resolver.ctl("stubs", "refresh")["feeds"][0]["left_out"] == 4
    assert {name: row["origin"] for name, row in zones(resolver).items()} == {
        "example.org.": "config", "a.example.org.": "feed"}
    assert "outside its zones: org. badexample.org. example.com. . (4 in all)" in resolver.log
    assert records(resolver.query("www.example.org")) == OTHER
    assert records(resolver.query("www.example.com")) == PUBLIC

    partner.go_down()
    resolver.reload({"stub-zones": None})
    await_answer(resolver, OURS)
    resolver.reload(partner.config({"zones": ["a.example.org"]}))
    assert list(zones(resolver)) == ["a.example.org."]
    resolver.reload({"stub-feeds": None})
    assert resolver.ctl("stubs", "refresh").items() >= {"zones": [], "feeds": []}.items()


def test_flags_and_loopback_need_leave(by_file, mock, rootward):
    server = mock({"example.com": f"* A {OURS[0]}"})
    by_file.publish(1, f"zone example.com {server.address} +insecure +fallback\n"
                       "zone local.com 127.0.0.1:5399\n")
    resolver = rootward(by_file.config({"zones": ["com"]}))
    (row,) = resolver.ctl("stubs", "refresh")["zones"]
    assert not row["insecure"] and not row["fallback"]
    assert rcode(resolver.query("www.example.com")) == "SERVFAIL"
    leave = {"allow-insecure": True, "allow-fallback": True, "allow-loopback": True}
    assert all(key in resolver.log for key in leave)
    resolver.reload(by_file.config({"zones": ["com"], **leave}))
    assert zones(resolver)["example.com."]["fallback"] and "local.com." in zones(resolver)
    wait_until(lambda: records(resolver.query("www.example.com")) == OURS)


def test_a_host_name_is_no_way_to_loopback(by_file, mock, rootward):
    server = mock({"example.org": f"* A {OURS[0]}"}, addresses=["127.0.0.9"])
    by_file.publish(1, "zone example.org near.hosts.org")
    resolver = rootward(by_file.config())
    resolver.ctl("stubs", "refresh")
    assert rcode(resolver.query("www.example.org")) == "SERVFAIL" and not server.queries
    resolver.reload(by_file.config({"allow-loopback": True}))
    await_answer(resolver, OURS)


def test_a_new_key_starts_afresh(partner, lines, rootward):
    partner.publish(9, lines[0])
    resolver = rootward(partner.config())
    await_answer(resolver, OURS)
    path = partner.public
    partner.new_key("next")
    path.write_text(partner.public.read_text())
    resolver.reload()
    assert not zones(resolver) and "bad signature" in refusal(resolver)
    partner.publish(1, lines[1])
    resolver.ctl("stubs", "refresh")
    await_answer(resolver, OTHER)


def test_the_saved_copy_is_verified(by_file, lines, servers, rootward):
    by_file.publish(1, lines[0])
    resolver = rootward(by_file.config())
    await_answer(resolver, OURS)
    by_file.go_down()
    (saved,) = resolver.state_dir.glob("stub-feed-*")
    saved.write_text(saved.read_text().replace(*servers))
    resolver.restart()
    assert "is not used: bad signature" in resolver.log and not zones(resolver)


def test_the_earlier_feed_wins(by_file, lines, rootward, tmp_path_factory):
    second = Partner(tmp_path_factory.mktemp("second"))
    by_file.publish(1, lines[0])
    second.publish(1, lines[1])
    feeds = by_file.config()["stub-feeds"] + second.config()["stub-feeds"]
    resolver = rootward({"stub-feeds": feeds})
    resolver.ctl("stubs", "refresh")
    for listed, answer in [(feeds, OURS), (feeds[::-1], OTHER), (feeds[:1], OURS), ([], PUBLIC)]:
        resolver.reload({"stub-feeds": listed})
        await_answer(resolver, answer)


def test_certificates(by_https, lines, rootward):
    by_https.publish(1, lines[0])
    resolver = rootward(by_https.config({"ca-file": None}))
    assert "certificate" in refusal(resolver)
    resolver.reload({"root": {"local": {"ca-file": str(by_https.ca.path)}}})
    await_answer(resolver, OURS)


def test_a_silent_source_holds_up_no_reload(by_https, lines, rootward):
    by_https.publish(1, lines[0])
    resolver = rootward(by_https.config())
    await_answer(resolver, OURS)
    by_https.web.handler = lambda request, reply: SILENCE
    with concurrent.futures.ThreadPoolExecutor() as pool:
        waiting = pool.submit(resolver.ctl, "stubs", "refresh")
        wait_until(lambda: len(by_https.web.requests) == 2)
        resolver.reload({"stub-feeds": None})
        assert waiting.result()["feeds"] == []


@pytest.mark.slow
def test_100000_zones(by_file, lines, rootward):
    by_file.publish(1, "".join(f"zone z{i}.example.org {LEAF} 2001:db8:a::21 ns.example.net\n"
                               for i in range(99_999)) + lines[0])
    resolver = rootward(by_file.config())
    resolver.wait_for_log("accepted serial 1: 100000 zones")
    await_answer(resolver, OURS)
