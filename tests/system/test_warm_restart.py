"""The cache outlives a restart, and nothing in it outlives its TTL or its settings."""
import contextlib
import struct
import time
import zlib

import pytest

from lab import Zone, rcode, records, wait_until
from lab.load import numbered_address, numbered_label

ZONES = [Zone("brief.org", "www 60 A 198.51.100.7", signed=False)]
NAMES = ["www.example.com", "cdn.example.com", "www.example.net", "www.example.org",
         "no.example.com"]


@contextlib.contextmanager
def cut_off(*servers):
    for server in servers:
        server.stop()
    try:
        yield
    finally:
        for server in servers:
            server.start()


def warmed(rootward, config=None, **options):
    resolver = rootward(config, **options)
    for name in NAMES:
        resolver.query(name)
    return resolver


def is_cached(resolver, name):
    hits = resolver.ctl("stats")["traffic"]["hits"]
    resolver.query(name, flags="")
    return resolver.ctl("stats")["traffic"]["hits"] > hits


def write_numbered(path, count):
    """A saved cache with `count` names under load.org, from the format's definition."""
    def record(tag, body):
        return struct.pack("!I", tag << 24 | len(body)) + body

    def answers(numbers):
        return b"".join(before + numbered_label(n).encode() + after + n.to_bytes(3, "big")
                        for n in numbers)

    start = struct.pack("!IIHB6HB", 0, 3600, 0, 0, 0, 0x8000, 1, 1, 0, 0, 9)
    after = b"\4load\3org\0" + struct.pack("!5HIHB", 1, 1, 0xc00c, 1, 1, 3600, 4, 10)
    before = record(16, start + bytes(9) + after + bytes(3))[:4] + start
    blocks = [record(1, struct.pack("!qQIIIB", int(time.time()), 0, 0, 0, 86400, 1))]
    blocks += [answers(range(n, min(n + 2000, count))) for n in range(0, count, 2000)] + [b""]
    checksum = 0
    with open(path, "wb") as file:
        file.write(b"rootward cache\n\1")
        for block in blocks:
            checksum = zlib.crc32(block, checksum)
            file.write(struct.pack("!II", len(block), checksum) + block)


def test_answers_delegations_and_trust_are_kept(lab, rootward):
    resolver = warmed(rootward, faketime=True)
    before = [resolver.query(name, do=True) for name in NAMES]
    resolver.query("www.brief.org")
    resolver.stop()
    assert (resolver.state_dir / "cache").stat().st_mode & 0o777 == 0o600
    resolver.clock.advance(100)
    with cut_off(lab.root, lab.tld):
        resolver.start()
        assert resolver.query("x.wild.example.com", do=True).flags == before[0].flags
        with cut_off(lab.leaf):
            for name, old in zip(NAMES, before):
                new = resolver.query(name, do=True)
                assert (new.flags, new.answer, new.authority) == (
                    old.flags, old.answer, old.authority)
                assert (new.answer + new.authority)[0].ttl <= (
                    old.answer + old.authority)[0].ttl - 100
            assert not is_cached(resolver, "www.brief.org")
            assert records(resolver.query("www.brief.org")) == ["198.51.100.7"]  # stale


@pytest.mark.parametrize("changes, kept", [
    ({"dnssec": {"negative-anchors": ["example.net"]}}, [0, 3, 4]),
    ({"stub-zones": [{"zone": "example.net", "addresses": ["192.0.2.21"]}]}, [0, 3, 4]),
    ({"forward-zones": [{"zone": "org", "addresses": ["192.0.2.21"]}]}, [0, 1, 2, 4]),
    ({"special-use-names": False, "cache": {"max-ttl": "2d"}}, [0, 1, 2, 3, 4]),
    ({"dnssec": {"validate": False}}, []),
    ({"cache": {"max-ttl": 10}}, []),
    ({"cache": {"persist": False}}, []),
])
def test_what_new_settings_would_alter_is_left_out(rootward, changes, kept):
    resolver = warmed(rootward)
    resolver.restart(changes)
    assert [i for i, name in enumerate(NAMES) if is_cached(resolver, name)] == kept


def test_a_periodic_save_outlives_a_kill(rootward):
    resolver = warmed(rootward, {"cache": {"persist-interval": 1}})
    file = resolver.state_dir / "cache"
    wait_until(lambda: file.exists() and b"\2no\7example\3com" in file.read_bytes())
    resolver.kill()
    resolver.start()
    assert is_cached(resolver, "no.example.com")


def test_a_flushed_name_does_not_come_back_after_a_kill(rootward):
    resolver = warmed(rootward)
    resolver.stop()
    resolver.start()
    file = resolver.state_dir / "cache"
    before = file.stat().st_ino
    resolver.ctl("flush", "no.example.com")
    wait_until(lambda: file.stat().st_ino != before)
    resolver.kill()
    resolver.start()
    assert is_cached(resolver, NAMES[0]) and not is_cached(resolver, "no.example.com")


def test_a_torn_file_or_one_from_the_future_costs_the_warm_start(rootward):
    resolver = warmed(rootward, faketime=True)
    resolver.stop()
    file = resolver.state_dir / "cache"
    file.write_bytes(file.read_bytes()[:-100])
    for cause in ("cut short", "from the future"):
        resolver.start()
        assert cause in resolver.log and not is_cached(resolver, NAMES[0])
        assert rcode(resolver.query(NAMES[0])) == "NOERROR"
        resolver.stop()
        resolver.clock.advance(-100)


def test_a_full_disk_leaves_no_draft(lab, rootward, cleanup):
    folder = lab.sandbox.new_folder("small")
    lab.resolver.run("mount", "-t", "tmpfs", "-o", "size=16k", "none", folder)
    cleanup.callback(lab.resolver.run, "umount", folder)
    lab.resolver.run("fallocate", "-l", "16k", folder / "filler")
    resolver = warmed(rootward, {"state-dir": str(folder)})
    resolver.stop()
    assert f"cannot save the cache to {folder}/cache: No space left" in resolver.log
    assert lab.resolver.run("ls", folder).stdout == "filler\n"


def test_a_smaller_cache_takes_what_fits(rootward):
    resolver = rootward({"dnssec": {"validate": False}, "cache": {"size": "1MiB"}})
    resolver.stop()
    write_numbered(resolver.state_dir / "cache", 50_000)
    resolver.start()
    assert "cache.size has no room for" in resolver.log
    assert resolver.ctl("stats")["cache"]["entries"] > 5000
    assert rcode(resolver.query(NAMES[0])) == "NOERROR"


@pytest.mark.slow
def test_a_million_names(lab, rootward):
    count = 1_000_000
    resolver = rootward({"dnssec": {"validate": False}, "cache": {"size": "256MiB"}})
    resolver.stop()
    write_numbered(resolver.state_dir / "cache", count)
    with cut_off(lab.root, lab.tld, lab.leaf):
        resolver.start().stop()  # from here on, the file is the resolver's own
        print(resolver.log)
        began = time.monotonic()
        resolver.start()
        print(f"ready after {time.monotonic() - began:.2f} s")
        for number in range(count - 1, 0, -9973):
            assert records(resolver.query(f"{numbered_label(number)}.load.org")) == [
                numbered_address(number)]
        resolver.dnsperf((f"{numbered_label(n)}.load.org A" for n in range(count)), "-n", 1)
        traffic = resolver.ctl("stats")["traffic"]
        assert traffic["hits"] >= count and traffic["misses"] == 0
