"""Tracked stub zones. The parent and both generations of the zone's servers are mocks."""
import time

import pytest

from lab import LOCAL_ROOT, Zone, records, wait_until

PARENT = "192.0.2.200"
OLD, SPARE, NEW, NOBODY = "192.0.2.201", "192.0.2.202", "192.0.2.203", "192.0.2.204"
ZONE = "corp.isp.org"
WWW = {OLD: "198.51.100.1", SPARE: "198.51.100.2", NEW: "198.51.100.3"}


def servers_text(owner, addresses):
    return "".join(f"{owner}. NS ns{index}.{owner}.\n"
                   f"ns{index}.{owner}. {'AAAA' if ':' in address else 'A'} {address}\n"
                   for index, address in enumerate(addresses))


def entry(track, addresses=(OLD,), **more):
    return {"stub-zones": [{"zone": ZONE, "addresses": list(addresses), "track": track, **more}]}


def silence(query, reply):
    return None


class World:
    def __init__(self, mock):
        self.parent = mock({}, addresses=[PARENT])
        self.servers = {address: mock({}, addresses=[address]) for address in WWW}
        self.agree(OLD)

    def parent_says(self, text, **zones):
        self.parent.serve({"isp.org": f"@ NS ns1\nns1 A {PARENT}\n{text}", **zones})

    def zone_says(self, text):
        for address, server in self.servers.items():
            server.serve({ZONE: f"{text}\nwww A {WWW[address]}"})

    def delegate(self, *addresses):
        self.parent_says(servers_text(ZONE, addresses))

    def claim(self, *addresses):
        self.zone_says(servers_text(ZONE, addresses))

    def agree(self, *addresses):
        self.delegate(*addresses)
        self.claim(*addresses)


@pytest.fixture(scope="module")
def delegated(lab):
    lab.delegate("isp.org", PARENT)


@pytest.fixture
def world(delegated, mock):
    return World(mock)


def status(resolver):
    return resolver.ctl("stubs", "status")["zones"][-1]


def check(resolver):
    return resolver.ctl("stubs", "refresh")["zones"][-1]


def totals(resolver):
    return resolver.ctl("stats")["stub_tracking"]


def answering(resolver):
    """The server that the answer for www came from."""
    [answer] = records(resolver.query(f"www.{ZONE}"))
    return next(server for server, address in WWW.items() if address == answer)


def test_a_right_entry_is_left_alone_and_only_its_apex_goes_upward(lab, world, rootward):
    with lab.tld.capture() as capture:
        resolver = rootward(entry("follow"))
        row = check(resolver)
    assert (row["verdict"], row["drift"], row["origin"]) == ("ok", None, "config")
    assert abs(row["last_check"] - time.time()) < 60
    assert world.parent.asked(ZONE, "NS")
    assert not [query for query in world.parent.queries + capture.queries
                if query.name.endswith(f".{ZONE}.")]
    assert f"stub zone {ZONE}" not in resolver.log


def test_an_untracked_zone_is_not_checked(world, rootward):
    resolver = rootward(entry("none", interval=1))
    resolver.ctl("stubs", "refresh")
    assert totals(resolver)["checks"] == 0 and not world.servers[OLD].queries


def test_report_counts_each_check_logs_each_change_and_does_nothing(world, rootward):
    world.agree(NEW)
    resolver = rootward(entry("report", interval=1))
    wait_until(lambda: totals(resolver)["drift"] >= 2)
    assert resolver.log.count(": drift:") == 1
    assert NEW in status(resolver)["drift"]
    assert answering(resolver) == OLD
    world.agree(OLD)
    assert check(resolver)["drift"] is None
    assert "in order again" in resolver.log


def test_report_tells_dead_from_lame_and_withdraws_nothing(world, rootward):
    world.delegate(NEW)
    world.servers[OLD].serve({})
    resolver = rootward(entry("report", [OLD, NOBODY]))
    row = check(resolver)
    assert (row["verdict"], row["origin"], row["lame"], row["dead"]) == ("moved", "config", 1, 1)
    assert f"dead: {NOBODY}; lame: {OLD}" in resolver.log
    assert totals(resolver)["dead"] == totals(resolver)["lame"] >= 1


def test_a_lost_packet_makes_no_dead_server(world, rootward):
    resolver = rootward(entry("follow"))
    check(resolver)
    server = world.servers[OLD]
    server.queries.clear()
    server.handler = lambda query, reply: reply if len(server.queries) > 1 else None
    assert check(resolver)["verdict"] == "ok"


def test_a_subset_a_port_and_a_family_that_is_off_are_no_drift(world, mock, rootward):
    addresses = [SPARE, "2001:db8:a::202"]
    world.agree(*addresses, NEW)
    other_port = mock({ZONE: servers_text(ZONE, [*addresses, NEW])}, addresses=[SPARE], port=5353)
    resolver = rootward({**entry("report", [f"{SPARE}:5353", "2001:db8:a::201"]),
                         "resolver": {"ipv6": False}})
    row = check(resolver)
    assert (row["verdict"], row["drift"], row["dead"]) == ("partial", None, 0)
    assert other_port.asked(ZONE, "NS")


def test_an_agreed_set_is_adopted_and_kept_until_the_entry_changes(world, rootward):
    resolver = rootward(entry("follow"))
    assert answering(resolver) == OLD
    world.agree(NEW)
    assert check(resolver)["origin"] == "adopted"
    assert answering(resolver) == NEW
    assert check(resolver)["verdict"] == "ok" and totals(resolver)["adoptions"] == 1

    world.claim(OLD)  # so that it cannot be learned again
    resolver.reload({"cache": {"max-ttl": "2h"}})
    assert answering(resolver) == NEW
    resolver.kill()
    resolver.start()
    assert answering(resolver) == NEW
    resolver.restart(entry("follow", [SPARE]))
    assert answering(resolver) == SPARE
    resolver.restart(entry("follow"))
    assert answering(resolver) == OLD


def test_a_reload_that_changes_the_entry_forgets_the_adoption(world, rootward):
    world.agree(NEW)
    resolver = rootward(entry("follow"))
    assert check(resolver)["origin"] == "adopted"
    world.claim(OLD)
    resolver.reload(entry("follow", interval="2h"))
    assert answering(resolver) == OLD
    resolver.restart(entry("follow"))
    assert answering(resolver) == OLD


def test_a_torn_file_costs_only_the_memory(world, rootward):
    world.agree(NEW)
    resolver = rootward(entry("follow"))
    assert check(resolver)["origin"] == "adopted"
    resolver.stop()
    world.agree(OLD)
    path = resolver.state_dir / "stub-tracking"
    path.write_text(path.read_text().replace(NEW, SPARE))
    resolver.start()
    assert status(resolver)["origin"] == "config" and answering(resolver) == OLD
    assert "checksum is wrong" in resolver.log


@pytest.mark.parametrize("address", [NOBODY, "127.0.0.1"])
def test_servers_that_do_not_serve_or_may_not_be_asked_are_not_adopted(world, mock, rootward,
                                                                       address):
    loopback = mock({ZONE: servers_text(ZONE, [address])}, addresses=["127.0.0.1"])
    world.agree(address)
    row = check(rootward(entry("follow")))
    assert (row["verdict"], row["origin"]) == ("drift", "config")
    assert not loopback.queries


def test_a_set_that_fails_validation_is_not_adopted(lab, world, rootward):
    """The parent has a DS record, and the designated server signs nothing."""
    lab.publish(Zone("signed.com"))
    world.servers[OLD].serve({"signed.com": """
        @ NS ns1\n@ NS ns2\nns1 A 192.0.2.21\nns2 A 192.0.2.22
        ns1 AAAA 2001:db8:a::21\nns2 AAAA 2001:db8:a::22"""})
    resolver = rootward(entry("follow", zone="signed.com"))
    row = check(resolver)
    assert row["origin"] == "config" and "fail validation" in row["drift"]
    resolver.reload(entry("follow", zone="signed.com", insecure=True))
    assert check(resolver)["origin"] == "adopted"


def test_names_and_glueless_delegations_are_resolved(world, rootward):
    hosts = f"old A {OLD}\nnew A {NEW}\n"
    world.parent_says(f"{hosts}corp NS old")
    world.zone_says("@ NS old.isp.org.")
    resolver = rootward({"stub-zones": [{"zone": ZONE, "names": ["old.isp.org"],
                                         "track": "follow"}]})
    assert check(resolver)["verdict"] == "ok"
    world.parent_says(f"{hosts}corp NS new")
    world.zone_says("@ NS new.isp.org.")
    assert check(resolver)["origin"] == "adopted"
    assert answering(resolver) == NEW


def test_a_zone_that_has_moved_is_withdrawn_and_restored(world, rootward):
    resolver = rootward(entry("follow"))
    assert check(resolver)["verdict"] == "ok"
    assert answering(resolver) == OLD
    world.agree(NEW)
    world.servers[OLD].serve({})
    assert check(resolver)["origin"] == "withdrawn"
    assert answering(resolver) == NEW
    assert totals(resolver)["withdrawals"] == 1

    world.claim(OLD)  # serving again is not enough, even over a restart
    resolver.restart()
    assert check(resolver)["origin"] == "withdrawn"
    world.delegate(OLD)
    assert check(resolver)["origin"] == "config"
    assert answering(resolver) == OLD
    assert totals(resolver)["restorations"] == 1


def test_when_only_the_parent_differs_nothing_changes(world, rootward):
    world.delegate(NEW)
    resolver = rootward(entry("follow"))
    row = check(resolver)
    assert (row["verdict"], row["alarm"], row["origin"]) == ("alarm", True, "config")
    check(resolver)
    assert totals(resolver)["alarms"] >= 2 and resolver.log.count("hijack") == 1
    assert answering(resolver) == OLD and not world.servers[NEW].queries


def test_when_only_the_zone_differs_nothing_changes(world, rootward):
    world.claim(NEW)
    row = check(rootward(entry("follow")))
    assert (row["verdict"], row["origin"]) == ("drift", "config")


@pytest.mark.parametrize("parent", ["denies", "is lame", "is gone"])
def test_a_parent_without_a_word_is_no_drift_and_no_reason_to_act(world, rootward, parent):
    world.parent_says("")
    if parent == "is lame":
        world.parent.serve({})
    elif parent == "is gone":
        world.parent.serve({"isp.org": f"@ NS gone\ngone A {NOBODY}"})
    resolver = rootward(entry("follow", insecure=True))
    assert check(resolver)["verdict"] == "ok"
    world.servers[OLD].serve({})
    row = check(resolver)
    assert (row["verdict"], row["drift"], row["origin"]) == ("down", None, "config")


def test_a_referral_outranks_a_parent_server_that_hosts_the_child(world, mock, rootward):
    second = mock({}, addresses=["192.0.2.205"])
    text = f"@ NS ns2\nns2 A {second.address}\n{servers_text(ZONE, [OLD])}"
    world.parent_says(text, **{ZONE: servers_text(ZONE, [NEW])})
    second.serve({"isp.org": f"@ NS ns1\nns1 A {PARENT}\n{text}"})
    world.claim(NEW)
    resolver = rootward(entry("follow"))
    wait_until(lambda: check(resolver) and world.parent.asked(ZONE, "NS"))
    assert status(resolver)["origin"] == "config"
    second.serve({})  # now the copy is all that any resolver would get
    assert check(resolver)["origin"] == "adopted"


def test_the_parent_is_found_through_an_outer_stub_and_an_empty_name(world, mock, rootward):
    inner = "a.b.private"
    outer = mock({"private": servers_text(inner, [NEW])}, addresses=[SPARE], port=5353)
    for server in world.servers.values():
        server.serve({inner: servers_text(inner, [NEW])})
    resolver = rootward({"stub-zones": [
        {"zone": "private", "addresses": [f"{SPARE}:5353"], "insecure": True},
        {"zone": inner, "addresses": [OLD], "track": "follow", "insecure": True}]})
    assert check(resolver)["servers"] == [f"{NEW}:53"]
    assert outer.asked(inner, "NS")


def test_a_top_level_zone_is_compared_with_the_root_beside_a_local_copy(rootward):
    resolver = rootward({**LOCAL_ROOT, **entry("follow", [NOBODY], zone="com")})
    resolver.ctl("root", "refresh")
    assert check(resolver)["origin"] == "withdrawn"
    assert records(resolver.query("www.example.com")) == ["198.51.100.80"]


def test_checks_follow_the_interval_when_the_clock_jumps(world, rootward):
    resolver = rootward(entry("follow", interval="1h"), faketime=True)
    wait_until(lambda: status(resolver)["last_check"])
    world.agree(NEW)
    resolver.clock.advance(10 * 3600)
    wait_until(lambda: status(resolver)["origin"] == "adopted")
    assert totals(resolver)["checks"] == 2


def test_checks_are_bounded_and_survive_the_loss_of_their_zones(world, rootward):
    server = world.servers[OLD]
    server.handler = silence
    resolver = rootward({"stub-zones": [
        {"zone": f"z{index}.isp.org", "addresses": [OLD], "track": "follow", "interval": 1}
        for index in range(500)]})
    wait_until(lambda: len(server.queries) >= 48)
    names = {query.name for query in list(server.queries)}
    assert len(names) <= 32 + totals(resolver)["checks"]
    resolver.reload(entry("follow", [SPARE]))
    world.agree(SPARE)
    assert check(resolver)["verdict"] == "ok"
