"""The process as a service: its user, what it tells systemd, and faults at its start."""
import contextlib
import ctypes
import os
import pwd
import shutil
import socket
from pathlib import Path

import pytest

import lab.rootward as launcher
from lab import LINK, RESOLVER_V4, Rootward, records, wait_until

LAB_OPTIONS = {"wired": True}
NOBODY = pwd.getpwnam("nobody")
AS_NOBODY = f"setpriv --reuid={NOBODY.pw_uid} --regid={NOBODY.pw_gid} --clear-groups"
CAPABILITIES = "+net_bind_service,+net_raw,+net_admin,+bpf,+ipc_lock,+sys_admin"
PTRACE_DETACH, PTRACE_SEIZE, PTRACE_INTERRUPT, WAIT_ALL = 17, 0x4206, 0x4207, 0x40000000


@pytest.fixture
def prepare(lab, cleanup, monkeypatch):
    """A resolver that is not started yet, and that runs under a shell prefix if given one."""
    def make(config, prefix=None):
        resolver = Rootward(lab, config)
        cleanup.callback(lambda: print(resolver.log))
        cleanup.callback(resolver.stop)
        resolver.folder.chmod(0o755)
        if prefix:
            for folder in (resolver.folder, resolver.state_dir):
                os.chown(folder, NOBODY.pw_uid, NOBODY.pw_gid)
            copy = shutil.copy(launcher.BINARY, resolver.folder)  # the checkout may be private
            script = resolver.folder / "launch"
            script.write_text(f'#!/bin/sh\n{prefix} {copy} "$@"\n')
            script.chmod(0o755)
            monkeypatch.setattr(launcher, "BINARY", script)
        return resolver
    return make


def threads_of(resolver):
    for task in Path(f"/proc/{resolver.process.pid}/task").iterdir():
        with contextlib.suppress(FileNotFoundError, ProcessLookupError):
            lines = (task / "status").read_text().splitlines()
            yield {key: value.split() for key, value in (line.split(":", 1) for line in lines)}


def check_unprivileged(resolver):
    assert records(resolver.query("www.example.com")) == ["198.51.100.80"]
    for thread in threads_of(resolver):
        assert set(thread["Uid"]) == {str(NOBODY.pw_uid)}
        assert set(thread["Gid"] + thread["Groups"]) == {str(NOBODY.pw_gid)}
        assert thread["NoNewPrivs"] == ["1"]
        assert not any(int(thread[key][0], 16) for key in ("CapPrm", "CapEff", "CapAmb", "CapInh"))
    assert resolver.socket_path.stat().st_uid == resolver.state_dir.stat().st_uid == NOBODY.pw_uid
    resolver.reload()
    resolver.restart()
    assert "loaded" in resolver.log
    resolver.stop()
    assert "xdp" not in resolver.lab.resolver.ip(f"link show {LINK}")


@pytest.mark.parametrize("port", [
    {"interface": LINK, "driver": "af_xdp"},
    {"interface": LINK, "driver": "af_packet"},
    {"device": f"net_af_packet0,iface={LINK}"},
])
def test_user_drops_root(prepare, port):
    check_unprivileged(prepare({"user": "nobody", "dataplane": {"ports": [port]}}).start())


def test_ambient_capabilities_are_dropped(prepare):
    prefix = f"exec {AS_NOBODY} --inh-caps={CAPABILITIES} --ambient-caps={CAPABILITIES}"
    check_unprivileged(prepare({"dataplane": {"ports": [{"interface": LINK}]}}, prefix).start())


@pytest.mark.parametrize("config, prefix, advice", [
    ({"user": "no-such-user"}, None, "useradd"),
    ({"user": "root"}, f"exec {AS_NOBODY}", "start as root"),
    ({}, f"exec {AS_NOBODY}", "CAP_NET_BIND_SERVICE"),
    ({"dataplane": {"ports": [{"interface": LINK}]}}, f"exec {AS_NOBODY}", "CAP_NET_RAW"),
    ({"dataplane": {"ports": [{"interface": "absent0"}]}}, None, "`ip link` lists them"),
    ({"dataplane": {"ports": [{"device": "ffff:ff:1f.7"}]}}, None, "--bind=vfio-pci"),
    ({"cache": {"size": "1024GiB"}}, None, "lower it"),
])
def test_a_fault_at_the_start_says_what_to_do(prepare, config, prefix, advice):
    resolver = prepare(config, prefix).start(wait=False)
    assert resolver.wait() == 1 and advice in resolver.log


def test_a_port_in_use(lab, prepare):
    with lab.resolver.socket(socket.AF_INET, socket.SOCK_DGRAM) as holder:
        holder.bind((RESOLVER_V4, 53))
        resolver = prepare({}).start(wait=False)
        assert resolver.wait() == 1 and "in use" in resolver.log


@pytest.mark.slow  # ASan cannot start under such a limit
@pytest.mark.parametrize("config", [
    {"cache": {"size": "1GiB"}}, {"dataplane": {"eal": ["-m", "1024"],
                                                "ports": [{"interface": LINK}]}}])
def test_too_little_memory(prepare, config):
    resolver = prepare(config, "ulimit -v 600000; exec").start(wait=False)
    assert resolver.wait() == 1 and "memory" in resolver.log


@contextlib.contextmanager
def frozen(thread):
    libc = ctypes.CDLL(None)
    assert libc.ptrace(PTRACE_SEIZE, thread, None, None) == 0
    try:
        libc.ptrace(PTRACE_INTERRUPT, thread, None, None)
        os.waitpid(thread, WAIT_ALL)
        yield
    finally:
        libc.ptrace(PTRACE_DETACH, thread, None, None)


@pytest.mark.parametrize("name, status", [("rw-worker-0", "poll loop 0"),
                                          ("rw-resolver", "resolver thread 0")])
def test_systemd_is_told(lab, rootward, cleanup, name, status):
    def hear(text):
        wait_until(lambda: text in manager.recv(4096).decode(), text)

    path = str(lab.sandbox.new_folder("systemd") / "notify")
    manager = cleanup.enter_context(socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM))
    manager.bind(path)
    manager.settimeout(20)
    resolver = rootward(environment={"NOTIFY_SOCKET": path, "WATCHDOG_USEC": "2000000"})
    hear("READY=1\nSTATUS=")
    resolver.reload()
    hear("RELOADING=1")
    hear("READY=1")
    thread = next(t for t in threads_of(resolver) if t["Name"] == [name])
    with frozen(int(thread["Pid"][0])):
        hear(f"STATUS={status} is stuck")
        assert b"WATCHDOG" not in manager.recv(4096)
    hear("WATCHDOG=1")
    resolver.process.terminate()
    hear("STOPPING=1")
