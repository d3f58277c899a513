"""Sealed network namespaces, and processes that cannot outlive their owner."""
import contextlib
import ctypes
import os
import shutil
import socket
import subprocess
import tempfile
import time
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any, TypeVar

T = TypeVar("T")
Word = str | int | Path

CLONE_NEWNET = 0x40000000
# Generous, because it is only ever waited out by a test that fails.
PATIENCE = 20.0
ENVIRONMENT = dict(os.environ, PATH=os.environ.get("PATH", os.defpath) + ":/usr/sbin:/sbin")

# Waits for its owner's end of a pipe to close, then steps out of its process group to kill it.
JANITOR = """read -r _; setsid sh -c 'kill -KILL -$0; rm -rf "$1"' $$ "$0" """

# /sys shows the interfaces of the namespace that mounted it, and XDP loaders pin to /sys/fs/bpf.
HOLDER = """set -e
mount -t sysfs sysfs /sys
mount -t bpf bpf /sys/fs/bpf || true
for scope in all default; do echo 0 > /proc/sys/net/ipv6/conf/$scope/accept_dad; done
ip link set lo up
echo ready
exec sleep infinity"""

_libc = ctypes.CDLL(None, use_errno=True)


class LabError(Exception):
    """A part of the lab did not do what it was asked."""


def wait_until(condition: Callable[[], T | None], what: str = "the condition",
               timeout: float = PATIENCE) -> T:
    """Polls until the condition gives a true value, and returns that value."""
    deadline = time.monotonic() + timeout
    pause = 0.005
    while not (value := condition()):
        if time.monotonic() > deadline:
            raise LabError(f"waited {timeout:g} s in vain for {what}")
        time.sleep(pause)
        pause = min(pause * 1.5, 0.1)
    return value


def family_of(address: str) -> socket.AddressFamily:
    return socket.AF_INET6 if ":" in address else socket.AF_INET


class Sandbox:
    """A folder and a process group. Both go at close(), or when this process dies in any way."""

    def __init__(self) -> None:
        self.folder = Path(tempfile.mkdtemp(prefix="rootward-lab-"))
        self.folder.chmod(0o755)
        self._janitor = subprocess.Popen(
            ["sh", "-c", JANITOR, self.folder], stdin=subprocess.PIPE, stdout=subprocess.PIPE,
            process_group=0)
        self._children: list[subprocess.Popen[str]] = []

    def spawn(self, *command: Word, **options: Any) -> "subprocess.Popen[str]":
        options = {"stdin": subprocess.DEVNULL, "env": ENVIRONMENT, "errors": "replace", **options}
        child = subprocess.Popen([str(word) for word in command], text=True,
                                 process_group=self._janitor.pid, **options)
        self._children = [other for other in self._children if other.poll() is None] + [child]
        return child

    def run(self, *command: Word, check: bool = True, input: str = "", timeout: float = 120,
            **options: Any) -> "subprocess.CompletedProcess[str]":
        """Runs a command to its end and captures its output."""
        pipe = subprocess.PIPE
        with self.spawn(*command, stdin=pipe, stdout=pipe, stderr=pipe, **options) as child:
            try:
                out, err = child.communicate(input, timeout)
            finally:
                child.kill()
        if check and child.returncode:
            raise LabError(f"{' '.join(map(str, command))}: status {child.returncode}\n{out}{err}")
        return subprocess.CompletedProcess(child.args, child.returncode, out, err)

    def new_folder(self, prefix: str) -> Path:
        return Path(tempfile.mkdtemp(prefix=prefix + "-", dir=self.folder))

    def close(self) -> None:
        self._janitor.communicate()
        for child in self._children:
            child.wait()
        shutil.rmtree(self.folder, ignore_errors=True)


class Namespace:
    """A network namespace with loopback alone. It has no name: its holder's pid stands for it."""

    def __init__(self, sandbox: Sandbox) -> None:
        self.sandbox = sandbox
        holder = sandbox.spawn("unshare", "--net", "--mount", "sh", "-c", HOLDER,
                               stdout=subprocess.PIPE)
        assert holder.stdout
        with holder.stdout:
            if holder.stdout.readline() != "ready\n":
                raise LabError("cannot make a network namespace: that takes root (CAP_SYS_ADMIN)")
        self.pid = holder.pid

    def _prefix(self, cwd: Path | None) -> list[Word]:
        return ["nsenter", "--target", self.pid, "--net", "--mount", f"--wd={cwd or Path.cwd()}"]

    def spawn(self, *command: Word, cwd: Path | None = None,
              **options: Any) -> "subprocess.Popen[str]":
        return self.sandbox.spawn(*self._prefix(cwd), *command, **options)

    def run(self, *command: Word, cwd: Path | None = None,
            **options: Any) -> "subprocess.CompletedProcess[str]":
        """Runs a command here; takes the options of Sandbox.run()."""
        return self.sandbox.run(*self._prefix(cwd), *command, **options)

    def ip(self, *lines: str) -> str:
        """Runs each line as the arguments of one ip(8) command."""
        return self.run("ip", "-batch", "-", input="\n".join(lines) + "\n").stdout

    def add_addresses(self, *addresses: str, device: str = "lo") -> None:
        self.ip(*(f"address replace {address} dev {device}" + (" nodad" if ":" in address else "")
                  for address in addresses))

    @contextlib.contextmanager
    def entered(self) -> Iterator[None]:
        """Sockets that this thread opens meanwhile belong to the namespace, and stay there."""
        with open("/proc/thread-self/ns/net") as home, open(f"/proc/{self.pid}/ns/net") as here:
            _setns(here.fileno())
            try:
                yield
            finally:
                _setns(home.fileno())

    def socket(self, family: int = socket.AF_INET, kind: int = socket.SOCK_DGRAM,
               protocol: int = 0) -> socket.socket:
        with self.entered():
            return socket.socket(family, kind, protocol)


def _setns(descriptor: int) -> None:
    if _libc.setns(descriptor, CLONE_NEWNET):
        raise LabError("setns: " + os.strerror(ctypes.get_errno()))
