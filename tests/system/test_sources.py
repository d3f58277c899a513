"""The root zone from each kind of source, and each way in which a source can fail."""
import calendar
import gzip
import itertools
import re
import ssl
import zlib

import pytest

from lab import Zone, wait_until
from lab.nsd import Nsd
from lab.sources import (HANG_UP, SILENCE, CertificateAuthority, TransferServer, WebServer,
                         http_reply, trickle)

NAMED_V4, NAMED_V6, CLOSED = "192.0.2.90", "2001:db8:a::90", "192.0.2.91"
ZONES = [
    Zone("mirror.com", f"www A {NAMED_V4}\n" f"many A {CLOSED}\n" f"many AAAA {NAMED_V6}\n"
                       "loop A 127.0.0.1\n"),
    Zone("expired.com", f"www A {NAMED_V4}", sign_options=("-i", "20200101", "-e", "20200201")),
]
SERIALS = (2025103001, 2025103100)
REAL_TIME = calendar.timegm((2025, 10, 31, 12, 0, 0))
KINDS = ("https", "axfr", "xot")


@pytest.fixture(scope="module")
def ca(lab):
    return CertificateAuthority(lab.sandbox)


@pytest.fixture(scope="module")
def real_zones(shared):
    return [gzip.decompress((shared / f"data/root-zones/root-{serial}.zone.gz").read_bytes())
            .decode() for serial in SERIALS]


@pytest.fixture(scope="module")
def real_versions(lab, real_zones):
    server = TransferServer(lab)
    for text in real_zones:
        server.publish(text)
    return server.versions


@pytest.fixture
def serve(lab, ca, cleanup):
    """Starts a source of the lab's root zone. Its certificate is for `hosts`, or its addresses."""
    def start(kind, handler=None, hosts=(), addresses=(), issuer=ca):
        addresses = addresses or lab.new_addresses()
        certificate = issuer.issue(*hosts or addresses) if kind in ("https", "xot") else None
        server = (WebServer if "http" in kind else TransferServer)(lab, certificate,
                                                                   addresses=addresses)
        cleanup.callback(server.close)
        server.publish(lab.internet.zone_file(".").read_text())
        server.handler = handler
        return server
    return start


@pytest.fixture
def fetcher(rootward, ca):
    """Starts a resolver with these sources. `real` gives it the real root's anchors and time."""
    def start(*sources, real=False, config=None, **options):
        local = {"enabled": True, "sources": list(sources), "ca-file": str(ca.path)}
        settings = {"root": {"local": local}, **(config or {})}
        if real:
            settings["dnssec"] = {"trust-anchors": None}
            options["faketime"] = REAL_TIME
        return rootward(settings, **options)
    return start


def outcome(resolver, index=0):
    """A source's status, once it has been asked."""
    def asked():
        source = resolver.ctl("root", "status")["sources"][index]
        return source if source["result"] != "untried" else None
    return wait_until(asked, "the source to be asked")


def assert_loads(resolver, serial=1, index=0):
    source = outcome(resolver, index)
    assert (source["result"], source["cause"]) == ("loaded", None)
    status = resolver.ctl("root", "status")
    assert (status["state"], status["serial"]) == ("active", serial)


def assert_fails(resolver, cause, result="failed"):
    source = outcome(resolver)
    assert source["result"] == result
    assert re.search(cause, source["cause"])


def refresh(resolver):
    return resolver.ctl("root", "refresh")


@pytest.fixture(scope="module")
def second_version(lab):
    """The lab's root zone with serial 2."""
    lab.publish(Zone(**{**vars(lab.internet.zones["."]), "serial": 2}))
    text = lab.internet.zone_file(".").read_text()
    lab.publish(Zone(**{**vars(lab.internet.zones["."]), "serial": 1}))
    return text


@pytest.mark.parametrize("kind", [*KINDS, "ixfr", "file"])
def test_real_zones(kind, serve, fetcher, real_zones, real_versions, tmp_path):
    server = None if kind == "file" else serve(kind)

    def publish(index):
        if kind == "file":
            (tmp_path / "root.zone").write_text(real_zones[index])
            return (tmp_path / "root.zone").as_uri()
        if kind == "https":
            return server.publish(real_zones[index])
        server.versions = {serial: real_versions[serial] for serial in SERIALS[:index + 1]}
        return server.url(kind)

    resolver = fetcher(publish(0), real=True)
    assert_loads(resolver, SERIALS[0])
    publish(1)
    assert refresh(resolver)["serial"] == SERIALS[1]
    if kind not in ("https", "file"):
        assert server.asked == ["AXFR", "SOA", "IXFR" if kind == "ixfr" else "AXFR"]


def test_real_zone_with_changed_glue_is_refused(serve, fetcher, real_zones):
    forged = real_zones[0].replace("198.41.0.4\n", "198.41.0.5\n", 1)
    assert_fails(fetcher(serve("https").publish(forged), real=True), "digest", "rejected")


def test_zone_of_another_key_is_refused(serve, fetcher):
    resolver = fetcher(serve("axfr").url(), config={"dnssec": {"trust-anchors": None}})
    assert_fails(resolver, "DNSKEY", "rejected")


def test_real_zones_from_nsd(lab, ca, fetcher, cleanup, real_zones, tmp_path):
    nsd = Nsd(lab.upstream, lab.new_addresses()[:1])
    cleanup.callback(nsd.stop)
    address, = nsd.addresses
    certificate = ca.issue(address)
    nsd.options = [f"ip-address: {address}@853", f"tls-service-pem: {certificate}",
                   f"tls-service-key: {certificate.with_suffix('.key')}"]
    nsd.zones["."] = tmp_path / "root.zone"
    nsd.zones["."].write_text(real_zones[0])
    nsd.start()
    resolvers = [fetcher(f"{scheme}:{address}/.", real=True,
                         config={"listen": [f"127.0.0.1:{port}"]})
                 for port, scheme in enumerate(("axfr", "ixfr", "xot"), 5301)]
    for resolver in resolvers:
        assert_loads(resolver, SERIALS[0])
    nsd.stop()
    nsd.zones["."].write_text(real_zones[1])
    nsd.start()
    assert [refresh(resolver)["serial"] for resolver in resolvers] == [SERIALS[1]] * 3


def test_http_is_compressed_and_conditional_and_uses_no_proxy(serve, fetcher):
    server, proxy = serve("http"), serve("http")
    resolver = fetcher(server.url(), environment={"http_proxy": proxy.url("/")})
    assert_loads(resolver)
    assert refresh(resolver)["sources"][0]["result"] == "current"
    assert [request.status for request in server.requests] == [200, 304]
    assert "gzip" in server.requests[0].headers["accept-encoding"]
    assert proxy.accepted == 0


def test_password_is_sent_to_its_host_alone_and_never_shown(serve, fetcher):
    target = serve("https", lambda *_: http_reply(403))
    server = serve("https", lambda *_: http_reply(302, headers={"Location": target.url()}))
    resolver = fetcher(server.url().replace("//", "//user:hunter2@"))
    assert_fails(resolver, "403")
    assert "authorization" in server.requests[0].headers
    assert "authorization" not in target.requests[0].headers
    assert "hunter2" not in resolver.log + resolver.ctl_text("root", "status").stdout


def test_probe_spares_the_transfer_and_expire_is_heeded(serve, fetcher):
    server = serve("xot")
    server.expire = 5000
    resolver = fetcher(server.url(host=server.addresses[1]))
    assert_loads(resolver)
    assert refresh(resolver)["expires_in_s"] <= 5000
    assert server.asked == ["AXFR", "SOA"]
    assert all(request.wants_expire and request.alpn == "dot" for request in server.requests)


def test_server_without_edns_or_soa_queries(serve, fetcher, second_version):
    def handler(request, reply):
        if request.message.edns >= 0:
            return request.reply(rcode="FORMERR")
        return reply if request.type == "AXFR" else request.reply(rcode="REFUSED")

    server = serve("axfr", handler)
    resolver = fetcher(server.url())
    assert_loads(resolver)
    server.publish(second_version)
    assert refresh(resolver)["serial"] == 2


@pytest.mark.parametrize("fault", ["refused", "cut", "whole zone", "foreign", "incomplete"])
def test_ixfr_falls_back(fault, serve, fetcher, second_version):
    server = serve("ixfr")
    resolver = fetcher(server.url("ixfr"))
    assert_loads(resolver)
    server.publish(second_version)
    old, new = server.versions.values()
    absent = b"\0\0\x10\0\1\0\0\0\0\0\2\1x"  # . TXT "x"
    replies = {
        "refused": lambda request: request.reply(rcode="NOTIMP"),
        "cut": lambda request: [*request.reply(new[:1]), *HANG_UP],
        "whole zone": lambda request: request.reply([*new, new[0]]),
        "foreign": lambda request: request.reply([new[0], old[0], absent, new[0], new[0]]),
        "incomplete": lambda request: request.reply([new[0], old[0], new[0], new[0]]),
    }
    server.handler = lambda request, reply: (replies[fault](request) if request.type == "IXFR"
                                             else reply)
    assert refresh(resolver)["serial"] == 2
    assert "IXFR" in server.asked
    assert server.asked[-1] == ("IXFR" if fault == "whole zone" else "AXFR")


@pytest.mark.parametrize("kind", KINDS)
def test_cold_start_tries_every_address_of_a_name(kind, lab, serve, fetcher):
    lab.upstream.add_addresses(CLOSED)
    server = serve(kind, hosts=["many.mirror.com"], addresses=[NAMED_V6])
    assert_loads(fetcher(server.url(host="many.mirror.com")))


@pytest.mark.parametrize("host, config, cause", [
    ("www.expired.com", {}, "bogus"),
    ("no.mirror.com", {}, "cannot resolve no.mirror.com: NXDOMAIN"),
    ("loop.mirror.com", {}, "allow-loopback-upstreams"),
    ("many.mirror.com", {"resolver": {"ipv6": False}}, f"^{CLOSED}:80: cannot connect: [A-Z]"),
])
def test_addresses_that_are_not_used(host, config, cause, serve, fetcher):
    server = serve("http", addresses=[NAMED_V4, NAMED_V6, "127.0.0.1"])
    assert_fails(fetcher(server.url(host=host), config=config), cause)
    assert server.accepted == 0


@pytest.mark.parametrize("kind", ["http", "axfr"])
@pytest.mark.parametrize("family", [0, 1])
def test_outgoing_address(kind, family, lab, serve, fetcher):
    outgoing = lab.new_addresses()
    lab.resolver.add_addresses(*outgoing)
    server = serve(kind)
    assert_loads(fetcher(server.url(host=server.addresses[family]),
                         config={"resolver": {"outgoing": outgoing}}))
    assert server.requests[0].source == outgoing[family]


def test_five_redirects_are_followed(serve, fetcher):
    target = serve("https", hosts=["www.mirror.com"], addresses=[NAMED_V4])

    def handler(request, _):
        hops = len(request.path)
        location = "x" * hops if hops < 5 else target.url(host="www.mirror.com")
        return http_reply(301, b"moved", {"Location": location})

    server = serve("http", handler)
    assert_loads(fetcher(server.url("/")))
    assert len(server.requests) == 5


@pytest.mark.parametrize("location, cause", [
    ("/root.zone", "more than 5 redirects"),
    ("http://{address}/root.zone", "from https to http"),
    ("file://{path}", "away from HTTP"),
    ("https://127.0.0.1/root.zone", "allow-loopback-upstreams"),
])
def test_redirects_that_are_not_followed(location, cause, lab, serve, fetcher):
    location = location.format(address=serve("http").address, path=lab.internet.zone_file("."))
    server = serve("https", lambda *_: http_reply(307, headers={"Location": location}))
    assert_fails(fetcher(server.url()), cause)


@pytest.mark.parametrize("kind", ["https", "xot"])
@pytest.mark.parametrize("fault", ["address", "name", "issuer"])
def test_bad_certificate(kind, fault, lab, serve, fetcher):
    options = ({"issuer": CertificateAuthority(lab.sandbox)} if fault == "issuer"
               else {"hosts": ["other.mirror.com"]})
    server = serve(kind, addresses=[NAMED_V4], **options)
    assert_fails(fetcher(server.url(host="www.mirror.com" if fault == "name" else None)),
                 "certificate")
    assert server.requests == []


def test_xot_needs_tls_1_3(serve, fetcher):
    server = serve("xot")
    server.tls.maximum_version = ssl.TLSVersion.TLSv1_2
    assert_fails(fetcher(server.url()), "TLS")


@pytest.mark.parametrize("kind", KINDS)
def test_cut_reply(kind, serve, fetcher):
    server = serve(kind, lambda _, reply: [b"".join(reply)[:-100], *HANG_UP])
    resolver = fetcher(server.url(), serve("axfr").url())
    assert_fails(resolver, "closed")
    assert_loads(resolver, index=1)


@pytest.mark.parametrize("kind", KINDS)
def test_silence(kind, serve, fetcher):
    server = serve(kind, lambda *_: SILENCE, hosts=["www.mirror.com"], addresses=[NAMED_V4])
    resolver = fetcher(server.url(host="www.mirror.com"), serve("axfr").url(), faketime=True)
    wait_until(lambda: server.requests)
    resolver.clock.advance(10)
    assert_fails(resolver, "silent for 10 s")
    assert_loads(resolver, index=1)


@pytest.mark.parametrize("kind", ["https", "axfr"])
def test_trickle(kind, serve, fetcher):
    server = serve(kind, lambda _, reply: trickle(reply))
    resolver = fetcher(server.url(), faketime=True)
    wait_until(lambda: server.sent > 10)
    resolver.clock.advance(300)
    assert_fails(resolver, "time limit")


def gzip_bomb():
    packer = zlib.compressobj(1, wbits=31)
    first, rest = (packer.compress(b";" * 2**20) + packer.flush(zlib.Z_FULL_FLUSH) for _ in "12")
    return http_reply(200, first + rest * 100, {"Content-Encoding": "gzip"})


def endless(start, chunk):
    return itertools.chain(start, itertools.repeat(chunk))


@pytest.mark.parametrize("reply", [
    gzip_bomb,
    lambda: endless(http_reply(200, sized=False), b";" * 2**20),
    lambda: endless([b"HTTP/1.1 200 OK\r\n"], b"Padding: " + b"x" * 1000 + b"\r\n"),
], ids=["gzip bomb", "body", "headers"])
def test_oversized_http(reply, serve, fetcher):
    assert_fails(fetcher(serve("http", lambda *_: reply()).url()), "larger than the limit")


def test_endless_transfer(serve, fetcher):
    server = serve("axfr")
    filler = b"\0\xff\0\0\1\0\0\0\0\xf0\0" + bytes(0xf000)
    server.handler = lambda request, _: endless(request.reply(server.versions[1][:1]),
                                                *request.reply([filler]))
    assert_fails(fetcher(server.url()), "the limit of 67108864 bytes")


@pytest.mark.parametrize("kind", ["https", "xot"])
def test_reload_and_stop_leave_a_silent_source(kind, serve, fetcher):
    first, second = (serve(kind, lambda *_: SILENCE) for _ in range(2))
    resolver = fetcher(first.url())
    wait_until(lambda: first.requests)
    resolver.reload({"root": {"local": {"sources": [second.url()]}}})
    wait_until(lambda: second.requests)
    resolver.stop()
    assert "silent" not in resolver.log
