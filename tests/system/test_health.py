"""/health follows the real ability to answer."""
import socket

from lab import LINK, LOCAL_ROOT, wait_until
from monitoring import METRICS, get, scrape
from test_privileges import frozen, threads_of


def health(resolver):
    return get(resolver, "/health")


def wait_for(resolver, status):
    wait_until(lambda: health(resolver)[0] == status, f"/health to give {status}", 60)


def test_only_a_node_that_is_cut_off_fails(new_lab, rootward):
    """The nodes share the wait. All are idle, but for one that is asked for a dead zone."""
    def node(lab, number, config):
        resolver = rootward({"listen": [f"127.0.0.{number}:53"],
                             "metrics": {"listen": f"127.0.0.1:{9000 + number}"}, **config},
                            lab=lab)
        wait_for(resolver, 200)
        return resolver

    lab, other_lab = new_lab(), new_lab()
    forwarder = lab.mock({".": "www A 198.51.100.8"})
    forwarding = node(lab, 1, {"forward-zones": [{"zone": ".", "addresses": [forwarder.address]}]})
    recursing = node(lab, 2, {})
    rootless = node(lab, 3, LOCAL_ROOT)
    rootless.ctl("root", "refresh")
    with_dead_zone = node(other_lab, 1, {})
    polled = rootward({"listen": ["127.0.0.4:53"]}, lab=lab)
    wait_until(lambda: polled.ctl("health")["healthy"], "health without metrics")
    unwatched = rootward({"listen": ["127.0.0.5:53"]}, lab=lab)
    unwatched.query("www.example.com")

    other_lab.leaf.stop()
    lab.root.stop()
    forwarder.handler = lambda query, reply: None
    with_dead_zone.query("www.example.com")
    for resolver in forwarding, recursing:
        wait_for(resolver, 503)
        assert health(resolver)[1].startswith("upstream: no upstream server has answered for")
    assert recursing.ctl("status")["health"]["healthy"] is False
    assert scrape(recursing)['health_check_ok{check="upstream"}'] == 0
    wait_until(lambda: not polled.ctl("status")["health"]["healthy"], "the polled node to fail")
    assert unwatched.ctl("status")["health"]["healthy"]
    wait_until(lambda: not unwatched.ctl("health")["healthy"], "old answers to count for nothing")
    for resolver in rootless, with_dead_zone:
        wait_until(lambda: scrape(resolver)["health_probes_total"] >= 3, "probes", 60)
        assert health(resolver)[0] == 200
        assert "unhealthy" not in resolver.log

    lab.root.start()
    wait_for(recursing, 200)
    recursing.wait_for_log(r"(?s)warning: unhealthy: no upstream.*info: healthy again")


def test_a_node_that_never_got_an_answer_fails(new_lab, rootward):
    lab = new_lab()
    lab.root.stop()
    resolver = rootward(METRICS, lab=lab)
    assert health(resolver) == (503, "upstream: no upstream server has answered yet\n")


def test_a_drained_node_fails_and_answers(rootward):
    resolver = rootward(METRICS)
    wait_for(resolver, 200)
    resolver.ctl("drain")
    resolver.reload({"cache": {"max-ttl": "1h"}})
    assert health(resolver) == (503, "drain: drained until 'rootward ctl undrain'\n")
    assert resolver.ctl("status")["health"]["drained"]
    assert scrape(resolver)['health_check_ok{check="drain"}'] == 0
    assert resolver.query("www.example.com").answer
    assert resolver.ctl("undrain") == {"healthy": True, "drained": False, "reasons": []}
    assert health(resolver)[0] == 200


def test_a_lost_carrier_fails(new_lab, rootward):
    lab = new_lab(wired=True)
    resolver = rootward({**METRICS, "dataplane": {"ports": [{"interface": LINK}]}}, lab=lab)
    wait_for(resolver, 200)
    lab.client.ip(f"link set {LINK} down")
    wait_for(resolver, 503)
    assert health(resolver)[1] == "link: the link of every port is down\n"
    assert scrape(resolver)[f'port_link_up{{port="{LINK}"}}'] == 0
    lab.client.ip(f"link set {LINK} up")
    wait_for(resolver, 200)


def test_a_stuck_thread_fails(rootward):
    resolver = rootward(METRICS)
    wait_for(resolver, 200)
    thread = next(each for each in threads_of(resolver) if each["Name"] == ["rw-worker-0"])
    with frozen(int(thread["Pid"][0])):
        wait_for(resolver, 503)
        assert health(resolver)[1] == "threads: poll loop 0 is stuck\n"
    wait_for(resolver, 200)


def test_a_request_that_never_ends_is_cut_off(lab, rootward):
    resolver = rootward(METRICS, faketime=True)
    with lab.resolver.socket(kind=socket.SOCK_STREAM) as client:
        client.settimeout(30)
        client.connect(("127.0.0.1", 9153))
        client.sendall(b"GET /health HTTP/1.1\r\n")
        wait_for(resolver, 200)
        resolver.clock.advance(11)
        assert client.recv(1) == b""
