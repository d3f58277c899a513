"""The local root's life: sources, rejections, ageing and restarts, on a clock that tests move."""
import hashlib
import itertools
import re
import time

import pytest

from lab import LOCAL_ROOT, Zone, rcode, records, wait_until
from lab.sources import SILENCE, CertificateAuthority, TransferServer, WebServer, http_reply

HOUR, DAY = 3600, 86400
REFRESH, EXPIRE = 1800, 7 * DAY
UNKNOWN_TYPE = "com. 86400 IN TYPE65280 \\# 1 00\n"
NUMBERS = itertools.count()


@pytest.fixture(scope="module")
def zone(lab):
    """Makes the text of the lab's root with a serial, signed for `lasts` seconds from now."""
    folder = lab.sandbox.new_folder("roots")
    unsigned = (lab.internet.zone_file(".").parent / "zone.unsigned").read_text()

    def make(serial, extra="", *, lasts=400 * DAY, algorithm="ECDSAP256SHA256", digest=True):
        now = int(time.time())
        (folder / "in").write_text(unsigned.replace("hostmaster 1 ", f"hostmaster {serial} ")
                                   + extra)
        lab.sandbox.run("ldns-signzone", "-o", ".", "-i", now - 30 * DAY, "-e", now + lasts,
                        *(["-z", "1:1"] if digest else []), "-f", folder / "out", folder / "in",
                        lab.internet.signer.key(Zone(".", algorithm=algorithm)))
        return (folder / "out").read_text()
    return make


@pytest.fixture
def web(lab):
    return WebServer(lab)


@pytest.fixture
def transfer(lab):
    return TransferServer(lab)


@pytest.fixture
def start(rootward):
    """A resolver on a fake clock, once its first round is over."""
    def start(*sources, **keys):
        local = {"enabled": True, "sources": list(sources) or None,
                 **{key.replace("_", "-"): value for key, value in keys.items()}}
        resolver = rootward({"root": {"local": local}}, faketime=True)
        settled(resolver)
        return resolver
    return start


def settled(resolver):
    """The status once no check runs or is due."""
    return wait_until(lambda: (status := resolver.ctl("root", "status"))["next_check_s"] != 0
                      and status, "the end of a round")


def after(resolver, seconds):
    resolver.clock.advance(seconds)
    return settled(resolver)


def restarted(resolver, changes=None):
    resolver.restart(changes)
    return settled(resolver)


def held(status):
    return status["state"], status["serial"]


def results(status):
    return [source["result"] for source in status["sources"]]


def refusal(resolver):
    done = resolver.ctl_text("root", "refresh", check=False)
    assert done.returncode == 1
    return done.stderr


def answers_locally(resolver):
    """Whether a new junk name is denied by the root table. It must be denied either way."""
    def count():
        return resolver.ctl("stats")["traffic"]["local_root"]
    before = count()
    assert rcode(resolver.query(f"junk{next(NUMBERS)}")) == "NXDOMAIN"
    return count() > before


def points(*urls):
    text = "".join(url + "\n" for url in urls)
    return f"{text}----\nSHA256\n{hashlib.sha256(text.encode()).hexdigest()}\n"


def test_resolves_without_root_servers(lab, rootward, cleanup):
    resolver = rootward(LOCAL_ROOT)
    status = resolver.ctl("root", "refresh")
    assert held(status) == held(resolver.ctl("status")["local_root"]) == ("active", 1)
    assert EXPIRE - 60 < status["expires_in_s"] <= EXPIRE
    assert REFRESH - 60 < status["next_check_s"] <= REFRESH
    assert re.search(r"state: +active", resolver.ctl_text("root", "status").stdout)
    wait_until(lambda: resolver.ctl("status")["priming"]["state"] == "primed")
    lab.root.stop()
    cleanup.callback(lab.root.start)
    assert answers_locally(resolver)
    assert records(resolver.query("www.example.com")) == ["198.51.100.80"]


def test_built_in_sources_are_tried(lab, rootward):
    """Without a route, no packet can leave. The host name ends at the lab's own net zone."""
    for family in ("-4", "-6"):
        assert " via " not in lab.resolver.run("ip", family, "route", "show").stdout
    assert lab.resolver.run("ip", "-o", "link").stdout.count("\n") == 1
    resolver = rootward({"root": {"local": None}}, faketime=True)
    status = settled(resolver)
    assert status["sources"][0]["source"] == "https://www.internic.net/domain/root.zone"
    assert results(status) == ["failed"] * 15
    assert status["state"] == "waiting" and status["next_check_s"] <= 60
    assert not answers_locally(resolver)
    assert 60 < after(resolver, 61)["next_check_s"] <= 120
    assert resolver.log.count("axfr:192.33.4.12") == 1
    resolver.reload({"resolver": {"ipv6": False}})
    assert len(settled(resolver)["sources"]) == 8


@pytest.mark.parametrize("spoil, cause", [
    (lambda zone: zone(3).replace("192.0.2.11", "192.0.2.99"), "digest"),
    (lambda zone: zone(3, algorithm="ED25519"), "anchor"),
    (lambda zone: zone(3, digest=False), "ZONEMD"),
    (lambda zone: zone(3, lasts=-HOUR), "expired"),
    (lambda zone: zone(1), "older"),
    (lambda zone: zone(2 + 2**31), "older"),
    (lambda zone: "<html>Moved</html>\n", "line 1"),
], ids=["glue", "key", "no-zonemd", "expired", "older", "half-way-round", "not-a-zone"])
def test_a_bad_zone_leaves_the_copy(start, zone, web, transfer, spoil, cause):
    resolver = start(web.publish(zone(2)), transfer.url())
    resolver.reload({"dnssec": {"validate": False}})
    web.publish(spoil(zone))
    assert re.search(f"{web.url()}: [^;]*{cause}", refusal(resolver))
    status = after(resolver, REFRESH)
    assert held(status) == ("active", 2) and status["age_s"] >= REFRESH
    assert status["highest_serial"] == 2 and answers_locally(resolver)
    assert resolver.log.count(f"local root: {web.url()}: ") == 1
    transfer.publish(zone(4))
    assert held(after(resolver, REFRESH)) == ("active", 4)


def test_order_probes_and_a_lagging_source(lab, start, zone, transfer):
    authority = CertificateAuthority(lab.sandbox)
    addresses = lab.new_addresses()
    web = WebServer(lab, authority.issue(*addresses), addresses=addresses)
    resolver = start(transfer.publish(zone(1)), web.publish(zone(1)), ca_file=str(authority.path))
    assert results(settled(resolver)) == ["loaded", "current"]
    assert results(after(resolver, REFRESH)) == ["current", "current"]
    assert transfer.asked == ["SOA", "SOA"]
    transfer.publish(zone(2))
    assert held(after(resolver, REFRESH - 100)) == ("active", 1)
    assert held(after(resolver, 100)) == ("active", 2)
    assert results(after(resolver, REFRESH)) == ["older", "current"]
    assert [request.status for request in web.requests] == [200, 304, 304, 304]
    assert transfer.asked.count("AXFR") == 1


def test_a_source_that_gives_only_an_etag(start, zone, web):
    text = zone(1).encode()
    web.handler = lambda request, reply: (
        http_reply(304, sized=False) if request.headers.get("if-none-match") == 'W/"1"'
        else http_reply(200, text, {"ETag": 'W/"1"'}))
    resolver = start(web.url())
    assert results(after(resolver, REFRESH)) == ["current"]
    assert [request.headers.get("if-none-match") for request in web.requests] == [None, 'W/"1"']


def test_cached_proofs_do_not_deny_a_new_tld(start, zone, web):
    resolver = start(web.url())
    assert rcode(resolver.query("aaa")) == "NXDOMAIN"
    web.publish(zone(2, "bbb. NS ns.bbb.\nns.bbb. A 127.0.0.9\n"))
    resolver.ctl("root", "refresh")
    assert rcode(resolver.query("www.bbb")) == "SERVFAIL"  # its server may not be asked


def test_a_silent_source_is_dropped(rootward, zone, web, transfer):
    web.handler = lambda request, reply: SILENCE
    sources = [web.url(), transfer.publish(zone(1))]
    resolver = rootward({"root": {"local": {"enabled": True, "sources": sources}}}, faketime=True)
    wait_until(lambda: web.requests)
    assert not answers_locally(resolver)
    assert results(after(resolver, 11)) == ["failed", "loaded"]


def test_increments_that_do_not_verify_are_replaced(start, zone, transfer):
    transfer.publish(zone(1))
    resolver = start(transfer.url("ixfr"))
    transfer.publish(zone(2, "test. NS ns.example.com.\n"))
    lost = next(record for record in transfer.versions[2] if record.startswith(b"\x04test"))
    transfer.versions[1].append(lost)  # so the increment leaves it out
    assert held(resolver.ctl("root", "refresh")) == ("active", 2)
    assert [type for type in transfer.asked if type != "SOA"] == ["AXFR", "IXFR", "AXFR"]


def test_gives_up_at_max_age_and_returns(start, zone, web, transfer):
    resolver = start(web.publish(zone(2)), transfer.publish(zone(1)), max_age="1d")
    assert after(resolver, DAY - HOUR)["age_s"] < 60
    web.handler = lambda request, reply: [b""]
    assert held(after(resolver, DAY - HOUR)) == held(restarted(resolver)) == ("active", 2)
    status = after(resolver, HOUR)
    assert held(status) == ("expired", 2) and results(status) == ["failed", "older"]
    assert not answers_locally(resolver)
    assert held(restarted(resolver)) == ("expired", 2)
    web.handler = None
    assert held(after(resolver, REFRESH)) == ("active", 2)
    assert answers_locally(resolver)


def test_soa_expire_and_edns_expire_bound_the_age(start, zone, transfer):
    transfer.expire = HOUR
    resolver = start(transfer.publish(zone(1)), max_age="30d")
    assert HOUR - 60 < settled(resolver)["expires_in_s"] <= HOUR
    transfer.expire = 30 * DAY
    assert EXPIRE - 60 < resolver.ctl("root", "refresh")["expires_in_s"] <= EXPIRE


def test_servfail_needs_the_root_servers_to_fail_too(lab, start, zone, web, cleanup):
    resolver = start(web.publish(zone(1)))
    web.close()
    lab.root.stop()
    cleanup.callback(lab.root.start)
    assert after(resolver, EXPIRE - HOUR)["state"] == "active" and answers_locally(resolver)
    assert after(resolver, HOUR)["state"] == "expired"
    assert rcode(resolver.query("junk")) == "SERVFAIL"
    assert resolver.log.count(f"local root: {web.url()}: ") == 1


def test_outage_by_a_type_that_cannot_be_parsed(start, zone, web):
    """A lagging source keeps confirming the old serial, until its signatures run out."""
    old = zone(1, lasts=3 * DAY)
    resolver = start(web.publish(old), web.publish(old, "/lagging"))
    web.publish(zone(2) + "com. 86400 IN NOVEL 1 2 3\n")
    states = []
    for step in (DAY, DAY, DAY - HOUR, HOUR - 50, 100, DAY, 7 * DAY):
        status = after(resolver, step)
        states.append(status["state"])
        assert answers_locally(resolver) == (status["state"] == "active")
        for name, type in (("www.example.com", "A"), ("net", "DS"), (".", "SOA")):
            assert rcode(resolver.query(name, type, do=True)) == "NOERROR"
    assert states == ["active"] * 3 + ["expired"] * 4
    assert "NOVEL" in status["sources"][0]["cause"] and resolver.log.count("NOVEL") == 1
    web.publish(zone(3))
    assert held(after(resolver, REFRESH)) == ("active", 3)


def test_a_verified_zone_that_is_not_understood(start, zone, web, transfer):
    resolver = start(web.publish(zone(1)), transfer.publish(zone(1)))
    transfer.publish(zone(2, UNKNOWN_TYPE))
    assert "TYPE65280" in refusal(resolver)
    assert not answers_locally(resolver)
    assert held(after(resolver, REFRESH)) == held(restarted(resolver)) == ("unusable", 2)
    assert transfer.asked.count("AXFR") == 1
    transfer.publish(zone(3))
    assert held(after(resolver, REFRESH)) == ("active", 3)


def test_an_older_serial_stays_refused_until_the_root_is_another(lab, start, zone, web):
    resolver = start(web.publish(zone(5, lasts=DAY)))
    web.publish(zone(4))
    resolver.kill()
    assert held(restarted(resolver)) == ("active", 5)
    resolver.clock.advance(2 * DAY)
    for _ in range(2):
        status = restarted(resolver)
        assert held(status) == ("waiting", None) and results(status) == ["older"]
    web.publish(zone(1, algorithm="ED25519"))
    anchor = lab.internet.signer.ds(Zone(".", algorithm="ED25519"))
    assert held(restarted(resolver, {"dnssec": {"trust-anchors": [anchor]}})) == ("active", 1)
    resolver.reload({"dnssec": {"trust-anchors": [lab.trust_anchor]}})
    assert not answers_locally(resolver)
    assert held(settled(resolver)) == ("waiting", None)


@pytest.mark.parametrize("name, state", [("copy", "waiting"), ("state", "expired")])
def test_a_torn_file(start, zone, web, name, state):
    resolver = start(web.publish(zone(2)))
    resolver.stop()
    path = resolver.state_dir / f"local-root.{name}"
    path.write_bytes(path.read_bytes()[:-9])
    web.publish(zone(1))
    assert restarted(resolver)["state"] == state and f"passing over {path}" in resolver.log
    web.publish(zone(2))
    assert held(resolver.ctl("root", "refresh")) == ("active", 2)


def test_a_clock_that_goes_back_renews_nothing(start, zone, web):
    resolver = start(web.publish(zone(1)))
    web.close()
    assert after(resolver, EXPIRE + HOUR)["state"] == "expired"
    resolver.stop()
    resolver.clock.advance(-EXPIRE)
    assert restarted(resolver)["state"] == "expired"


def test_source_list(start, zone, web, transfer):
    def fetches():
        return [request.path for request in web.requests].count("/points")

    good = points("gopher://192.0.2.9/", transfer.publish(zone(1)))
    resolver = start(source_list=web.publish(good, "/points"))
    assert results(settled(resolver)) == ["loaded"]
    resolver.clock.advance(6 * DAY)
    assert results(restarted(resolver)) == ["current"] and fetches() == 1
    web.publish(good.replace("gopher", "http"), "/points")
    status = after(resolver, DAY)
    assert status["source_list"]["result"] == "rejected" and results(status) == ["current"]
    assert results(restarted(resolver)) == ["current"] and fetches() == 2
    web.publish(points("gopher://192.0.2.9/"), "/points")
    assert after(resolver, 7 * DAY)["sources"] == []
    assert "no usable source" in refusal(resolver) and not answers_locally(resolver)


def test_reloads(lab, start, zone, web):
    resolver = start(web.publish(zone(1)))
    resolver.reload({"cache": {"max-ttl": 100}})
    assert resolver.query("com", "DS").answer[0].ttl <= 100
    for dnssec, secure in (({"negative-anchors": ["."]}, False), ({"negative-anchors": None}, True),
                           ({"validate": False}, False)):
        resolver.reload({"dnssec": dnssec})
        assert (" AD" in resolver.query("com", "DS", do=True).to_text()) == secure
        assert answers_locally(resolver)
    (resolver.folder / "new root.zone").write_text(zone(2))
    resolver.reload({"root": {"local": {"sources": ["./new root.zone"], "refresh": "5m"}}})
    status = settled(resolver)
    assert held(status) == ("active", 2) and status["next_check_s"] <= 300
    resolver.reload({"root": {"local": {"enabled": False}}})
    assert "is off" in refusal(resolver) and not answers_locally(resolver)
    resolver.reload(LOCAL_ROOT)
    wait_until(lambda: answers_locally(resolver))
    resolver.reload({"forward-zones": [{"zone": ".", "addresses": lab.hints[:1]}]})
    assert "forward" in refusal(resolver)
