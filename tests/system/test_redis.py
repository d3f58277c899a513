"""The shared cache, with two nodes and a real Redis."""
import hmac
import itertools
import re
import struct
from concurrent.futures import ThreadPoolExecutor

import dns.flags
import dns.message
import pytest

from lab import BINARY, LOCAL_ROOT, RESOLVER_V4, Zone, rcode, records, wait_until
from lab.redis import Redis
from lab.rootward import merge
from monitoring import METRICS, scrape

ZONES = [Zone("shop.com", "www 300 A 198.51.100.7\nzero 0 A 198.51.100.8")]
WWW = "198.51.100.80"


def shared(node):
    return node.ctl("stats")["shared_cache"]


def ready(node):
    """Returns the fingerprint."""
    return wait_until(lambda: (stats := shared(node))["connected"] and stats["fingerprint"])


def upstream_cost(node, name, type="A"):
    with node.cost() as cost:
        node.query(name, type)
    return cost.queries


@pytest.fixture
def redis(lab):
    with Redis(lab.resolver, password="open sesame") as server:
        yield server


@pytest.fixture
def node(rootward, redis):
    ports = itertools.count(5301)

    def start(config=None, *, connects=True, **options):
        own = {"listen": [f"{RESOLVER_V4}:{next(ports)}"], "cache": {"persist": False}}
        made = rootward(merge(merge(redis.config(), own), config or {}), **options)
        if connects:
            ready(made)
        return made
    return start


def key_of(redis, name, type=1):
    """Waits for the one entry of this name and type."""
    labels = "".join(label + "." for label in reversed(name.split(".")))
    (key,) = wait_until(lambda: redis.command("KEYS", f"rootward:1:*:{labels}:{type}"))
    return key


def teach(node, redis, name):
    node.query(name)
    return key_of(redis, name)


def test_a_cold_node_asks_nobody(node, redis):
    questions = [("www.example.com", "A"), ("cdn.example.com", "AAAA"), ("no.example.net", "A"),
                 ("www.example.org", "SRV"), ("big.example.com", "TXT"), ("alias.example.org", "A")]
    first = node({"resolver": {"threads": 2}})
    wanted = [first.query(*question, do=True, tcp=True) for question in questions]
    key_of(redis, "www.example.org")
    key_of(redis, "big.example.com", 16)
    by_socket = redis.config(address=str(redis.socket_path))
    cold = node(merge(by_socket, METRICS))
    with cold.cost() as cost:
        found = [cold.query(*question, do=True, tcp=True) for question in questions]
    assert cost.queries == 0
    for got, want in zip(found, wanted):
        assert (got.rcode(), got.flags, got.answer) == (want.rcode(), want.flags, want.answer)
        assert sorted(map(repr, got.authority)) == sorted(map(repr, want.authority))
    assert found[0].flags & dns.flags.AD and not found[-1].flags & dns.flags.AD
    hits = shared(cold)["hits"]
    assert scrape(cold)['shared_cache_lookups_total{result="hit"}'] == hits >= len(questions)
    cold.query("www.example.com")
    assert shared(cold)["hits"] == hits


def test_age_is_kept_and_a_replay_gains_nothing(node, redis):
    first, late = node(), node(faketime=True)
    key = teach(first, redis, "www.shop.com")
    value = redis.command("GET", key)
    redis.command("PERSIST", key)
    late.clock.advance(100)
    assert 150 < late.query("www.shop.com").answer[0].ttl <= 200
    assert redis.command("GET", key) == value
    late.clock.advance(201)
    assert upstream_cost(late, "www.shop.com") > 0
    assert shared(late)["hits"] == 1


def test_the_format_is_as_documented(node, redis):
    first = node()
    key = teach(first, redis, "www.shop.com")
    assert key.decode() == f"rootward:1:{ready(first)}:com.shop.www.:1"
    value = redis.command("GET", key)
    secret = redis.secret_file.read_bytes().strip()
    assert value[-32:] == hmac.digest(secret, key + b"\0" + value[:-32], "sha256")
    version, stored, expires, _, text_size = struct.unpack_from("!BIIHB", value)
    assert (version, expires - stored, text_size) == (1, 300, 0)
    assert dns.message.from_wire(value[12:-32]).flags & dns.flags.AD
    assert 0 < redis.command("TTL", key) <= 300


def test_false_entries_are_ignored_and_replaced(node, redis):
    first, second = node(), node()
    names = [f"{kind}.wild.example.org" for kind in ("altered", "moved", "huge", "list")]
    altered, moved, huge, listed = (teach(first, redis, name) for name in names)
    true = redis.command("GET", altered)
    false = true.replace(bytes([198, 51, 100, 99]), bytes([192, 0, 2, 66]))
    assert false != true
    redis.command("SET", altered, false)
    redis.command("SET", moved, redis.command("GET", teach(first, redis, "www.example.org")))
    redis.command("SET", huge, true + bytes(4 << 20))
    redis.command("DEL", listed)
    redis.command("RPUSH", listed, true)
    for name in names:
        assert records(second.query(name)) == ["198.51.100.99"]
    stats = shared(second)
    assert (stats["hits"], stats["rejected"], stats["outages"]) == (0, len(names), 0)
    wait_until(lambda: redis.command("TYPE", listed) == "string")

    other = redis.folder / "other.key"
    other.write_text("another fleet's secret")
    stranger = node(redis.config(**{"secret-file": str(other)}))
    assert upstream_cost(stranger, "www.example.org") > 0
    assert (shared(stranger)["hits"], shared(stranger)["rejected"]) == (0, 1)


def test_only_equal_settings_share(lab, node, redis):
    servers = lab.leaf.addresses[:2]
    stubs = [{"zone": "example.org", "addresses": servers},
             {"zone": "example.net", "addresses": servers}]
    first = node({"stub-zones": stubs})
    second = node({"stub-zones": [{**stub, "addresses": servers[::-1]} for stub in stubs[::-1]]})
    base, original = ready(second), second.config
    assert ready(first) == base
    other_anchor = "example. DS 1 13 2 " + "ab" * 32
    changes = [
        {"stub-zones": stubs[:1]},
        {"stub-zones": [{**stub, "addresses": servers[:1]} for stub in stubs]},
        {"forward-zones": [{"zone": "corp.example", "addresses": servers}]},
        {"dnssec": {"trust-anchors": [lab.trust_anchor, other_anchor]}},
        {"dnssec": {"negative-anchors": ["example.com"]}},
        {"dnssec": {"validate": False}},
        {"special-use-names": False},
        {"cache": {"min-ttl": 5}},
        {"cache": {"max-ttl": "1h"}},
    ]
    seen = {base}
    for index, change in enumerate(changes):
        second.config = original
        second.reload(change)
        seen.add(ready(second))
        teach(first, redis, f"n{index}.wild.example.org")
        second.query(f"n{index}.wild.example.org")
    assert len(seen) == 1 + len(changes) and shared(second)["hits"] == 0
    second.config = original
    second.reload()
    assert ready(second) == base
    teach(first, redis, "www.example.org")
    assert upstream_cost(second, "www.example.org") == 0


def test_a_ds_record_and_its_key_are_one_anchor(lab, node):
    first = node()
    keys = [f". DNSKEY {key}" for key in records(first.query(".", "DNSKEY"))
            if key.startswith("257 ")]
    # Neither of these can reach a root server, so each has its anchor as configured.
    deaf = {"root": {"hints": ["192.0.2.250"]}}
    by_key = node(merge(deaf, {"dnssec": {"trust-anchors": keys}}))
    assert ready(node(deaf)) == ready(by_key) == ready(first)


def test_what_is_not_shared(lab, node, redis):
    lab.delegate("dead.org", "192.0.2.250")
    first = node(LOCAL_ROOT)
    first.ctl("root", "refresh")
    ready(first)
    first.ctl("trace", "www.example.net")
    assert rcode(first.query("nowhere.invalid-tld")) == "NXDOMAIN"
    assert records(first.query("com", "DS"))
    assert shared(first)["misses"] == 0
    assert rcode(first.query("www.dead.org")) == "SERVFAIL"
    assert records(first.query("zero.shop.com")) == ["198.51.100.8"]
    teach(first, redis, "www.shop.com")
    keys = [key for key in redis.command("KEYS", "*") if not key.endswith(b":48")]
    assert keys == [key_of(redis, "www.shop.com")]


@pytest.mark.parametrize("timeout, harm, mend", [("3ms", Redis.freeze, Redis.thaw),
                                                 ("1s", Redis.kill, Redis.start)])
def test_an_outage_under_load_fails_no_query(node, redis, timeout, harm, mend):
    first = node(redis.config(timeout=timeout))
    questions = [f"n{index}.wild.example.org A" for index in range(1000)]
    with ThreadPoolExecutor() as pool:
        load = pool.submit(first.dnsperf, questions, "-Q", 500)
        wait_until(lambda: shared(first)["writes"] > 20)
        harm(redis)
        report = load.result()
    assert (report.lost, report.rcodes) == (0, {"NOERROR": len(questions)})
    first.wait_for_log("shared cache at .* is bypassed")
    assert shared(first)["bypassed"] > 0
    mend(redis)
    names = (f"later{index}.wild.example.org" for index in itertools.count())
    wait_until(lambda: first.query(next(names)) and redis.command("KEYS", "*later*"))
    changes = re.findall("is in use|is bypassed", first.log)
    assert len(changes) >= 3 and all(a != b for a, b in itertools.pairwise(changes))


def test_a_wrong_password_is_told_once(node, redis):
    wrong = redis.folder / "wrong"
    wrong.write_text("guess\n")
    first = node(merge(redis.config(**{"password-file": str(wrong)}), {"resolver": {"threads": 2}}),
                 connects=False)
    first.wait_for_log("bypassed: it refused the password")
    assert records(first.query("www.example.com")) == [WWW]
    assert first.log.count("shared cache") == 1 and "guess" not in first.log
    redis.command("CONFIG", "SET", "requirepass", "guess")
    ready(first)


def test_flush_reaches_it(node, redis):
    first = node()
    redis.command("MSET", *(f"other{index // 2}" for index in range(4000)))
    for question in ("www.example.net", "AAAA"), ("cdn.example.com", "A"):
        first.query(*question)
    mail = teach(first, redis, "mail.example.net")
    assert first.ctl("flush", "www.example.net")["removed_shared"] == 2
    assert redis.command("EXISTS", mail)
    assert upstream_cost(first, "cdn.example.com") > 0  # its chain leads through the name
    key_of(redis, "www.example.net")
    assert "from the shared cache" in first.ctl_text("flush", "example.net", "--subtree").stdout
    assert not redis.command("KEYS", "*:net.example.*")
    first.ctl("flush", ".", "--subtree")
    assert not redis.command("KEYS", "*example*") and len(redis.command("KEYS", "other*")) == 2000

    first.query("www.example.com")
    redis.kill()
    result = first.ctl_text("flush", "www.example.com", check=False)
    assert result.returncode != 0 and "not in the shared cache" in result.stderr
    assert upstream_cost(first, "www.example.com") > 0


def test_a_stop_ends_a_flush_that_waits(node, redis):
    first = node()
    first.query("www.example.com")
    redis.freeze()
    with ThreadPoolExecutor() as pool:
        before = first.ctl("stats")["cache"]["entries"]
        flush = pool.submit(first.ctl_text, "flush", ".", "--subtree", check=False)
        wait_until(lambda: flush.done() or first.ctl("stats")["cache"]["entries"] < before)
        first.stop()
        assert flush.result().returncode != 0


@pytest.mark.parametrize("keys, cause", [
    ("address: 192.0.2.9", "secret-file: is missing"),
    ("timeout: 5ms", "address: is missing"),
    ("address: redis.example", "expected an IP address"),
    ("timeout: 5", "expected a time from 1ms to 1s"),
    ("secret-file: short", "expected 16 or more bytes, found 7"),
])
def test_bad_keys_are_refused(lab, tmp_path, keys, cause):
    (tmp_path / "short").write_text("hunter2\n")
    (tmp_path / "config").write_text(f"cache:\n  redis:\n    {keys}\n")
    result = lab.resolver.run(BINARY, "check", "--config", tmp_path / "config", check=False)
    assert result.returncode != 0 and cause in result.stderr and "hunter2" not in result.stderr
