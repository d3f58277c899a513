"""A kill in the middle of each state write, or a full disk, leaves a state that starts."""
import contextlib
import json
import re
import shutil
import signal
from pathlib import Path

import pytest

from lab import BINARY, LabError, Rootward, records, wait_until

LEAF, OTHER_LEAF = "192.0.2.21", "192.0.2.22"
NEXT_ANCHOR = ". IN DS 1 13 2 " + "ab" * 32
# A kill can fall between the saving of a serial and of its copy. The older copy is then not used.
EXPECTED = re.compile("the saved copy is rejected: serial 1 is older than 2|: adopted ")
FILES = ["local-root.copy", "local-root.state", "trust-anchors", "stub-tracking", "stub-feed-",
         "cache"]


def publish(lab, folder, serial):
    """A root zone and a feed."""
    internet = lab.internet
    unsigned = Path(f"{internet.zone_file('.')}.unsigned").read_text()
    (folder / "unsigned").write_text(unsigned.replace("hostmaster 1 ", f"hostmaster {serial} "))
    internet.signer.sign(internet.zones["."], folder / "unsigned", folder / "root")
    (folder / "feed").write_text(lab.sandbox.run(
        BINARY, "stubs", "sign", "--key", folder / "partner.key", "--serial", serial,
        "--valid-for", "30d", "-", input=f"zone example.org {LEAF}\n").stdout)


def live(resolver):
    """Does all that writes state, from the start to a clean stop."""
    resolver.start()
    resolver.ctl_text("root", "refresh")
    resolver.ctl_text("stubs", "refresh")
    resolver.clock.advance(3)  # to the first check of the root's keys
    wait_until(lambda: resolver.ctl("status")["dnssec"]["anchors"][0]["refreshes"], "the keys")
    assert records(resolver.query("www.example.org", tcp=True)) == ["198.51.100.80"]
    resolver.stop()


def contents(folder):
    return {path.name: path.read_bytes() for path in folder.iterdir()}


@pytest.fixture(scope="module")
def earlier(lab):
    """The config and the state of a first run. The sources have moved on since."""
    folder = lab.sandbox.new_folder("sources")
    lab.sandbox.run(BINARY, "stubs", "keygen", folder / "partner")
    config = {
        "root": {"local": {"enabled": True, "sources": [str(folder / "root")]}},
        "stub-zones": [{"zone": "unsigned.com", "addresses": [LEAF], "track": "follow"}],
        "stub-feeds": [{"url": str(folder / "feed"), "public-key": str(folder / "partner.pub"),
                        "zones": ["example.org"]}]}
    publish(lab, folder, 1)
    first = Rootward(lab, config, faketime=True)
    live(first)
    publish(lab, folder, 2)
    return config, first.state_dir


@pytest.fixture
def resolver(lab, earlier, cleanup):
    """Not yet started, and with changes that have every file written again."""
    config, state = earlier
    made = Rootward(lab, config, faketime=True)
    made.clock.advance(60)
    made.configure({"dnssec": {"trust-anchors": [lab.trust_anchor, NEXT_ANCHOR]},
                    "stub-zones": [{**config["stub-zones"][0], "addresses": [LEAF, OTHER_LEAF]}]})
    shutil.copytree(state, made.state_dir, dirs_exist_ok=True)
    cleanup.callback(lambda: print(made.log))
    cleanup.callback(made.stop)
    return made


@pytest.fixture(scope="module")
def killer(lab):
    library = lab.sandbox.folder / "killer.so"
    lab.sandbox.run("cc", "-shared", "-fPIC", "-o", library, Path(__file__).with_name("killer.c"))
    return library


def die(resolver):
    """Any step may be the one that meets the kill."""
    with pytest.raises((LabError, OSError, EOFError, json.JSONDecodeError)) as failure:
        live(resolver)
    if resolver.process:
        assert resolver.wait() == -signal.SIGKILL
    else:
        assert failure.match(f"ended with status {-signal.SIGKILL}")


def assert_recovers(resolver, folder, old, replaced):
    live(resolver)
    complaints = re.findall(r"(?:warning|error): .*", resolver.log)
    assert [line for line in complaints if not EXPECTED.search(line)] == []
    new = contents(folder)
    assert new.keys() == old.keys()
    assert [name for name in replaced if new[name] == old[name]] == []


@pytest.mark.parametrize("prefix", FILES)
def test_a_kill_in_a_write_keeps_the_old_file(resolver, killer, prefix):
    old = contents(resolver.state_dir)
    [name] = [name for name in old if name.startswith(prefix)]
    usual = resolver.environment
    for call in ("write", "fsync", "rename"):
        resolver.environment = {**usual, "LD_PRELOAD": f"{usual['LD_PRELOAD']} {killer}",
                                "KILL_IN": call, "KILL_FILE": resolver.state_dir / name}
        die(resolver)
        left = contents(resolver.state_dir)
        assert left[name] == old[name]
        assert len([draft for draft in left if draft.startswith(name + ".")]) == 1
    resolver.environment = usual
    assert_recovers(resolver, resolver.state_dir, old, [name])


def test_a_full_disk_keeps_every_old_file(lab, resolver, cleanup):
    old = contents(resolver.state_dir)
    assert all(name.startswith(tuple(FILES)) for name in old)
    lab.resolver.run("mount", "-t", "tmpfs", "-o", "size=256k", "none", resolver.state_dir)
    cleanup.callback(lab.resolver.run, "umount", "--lazy", resolver.state_dir)
    disk = Path(f"/proc/{lab.resolver.pid}/root{resolver.state_dir}")
    for name, content in old.items():
        (disk / name).write_bytes(content)
    with contextlib.suppress(OSError):
        (disk / "filler").write_bytes(bytes(256 << 10))

    live(resolver)
    assert "No space left" in resolver.log
    (disk / "filler").unlink()
    assert contents(disk) == old
    assert_recovers(resolver, disk, old, old)
