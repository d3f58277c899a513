"""One Redis server."""
import signal
import socket
import subprocess
from io import BufferedReader
from typing import Any

from .namespace import PATIENCE, LabError, Namespace, wait_until

PORT = 6379


def _read_reply(replies: BufferedReader) -> Any:
    line = replies.readline().rstrip(b"\r\n")
    kind, rest = line[:1], line[1:]
    if kind == b"+":
        return rest.decode()
    if kind == b":":
        return int(rest)
    if kind == b"$":
        return None if int(rest) < 0 else replies.read(int(rest) + 2)[:-2]
    if kind == b"*":
        return [_read_reply(replies) for _ in range(int(rest))]
    raise LabError(f"Redis said {line!r}")


class Redis:
    """Listens on `address`, which it adds to the loopback, and on `socket_path`. Saves nothing."""

    def __init__(self, namespace: Namespace, address: str = "192.0.2.9", *,
                 password: str | None = None) -> None:
        self.namespace = namespace
        self.address = address
        self.password = password
        self.folder = namespace.sandbox.new_folder("redis")
        self.socket_path = self.folder / "redis.sock"
        self.secret_file = self.folder / "fleet.key"
        self.secret_file.write_text("5e" * 32 + "\n")
        self.password_file = self.folder / "password"
        self.password_file.write_text(f"{password or ''}\n")
        self._process: subprocess.Popen[str] | None = None
        namespace.add_addresses(address)

    def __enter__(self) -> "Redis":
        return self.start()

    def __exit__(self, *_: object) -> None:
        self.kill()

    def config(self, **changes: Any) -> dict[str, Any]:
        """A resolver's config for this server, with a time-out that a busy machine can meet."""
        host = f"[{self.address}]" if ":" in self.address else self.address
        keys = {"address": f"{host}:{PORT}", "secret-file": str(self.secret_file), "timeout": "1s"}
        if self.password:
            keys["password-file"] = str(self.password_file)
        return {"cache": {"redis": {**keys, **changes}}}

    def start(self) -> "Redis":
        with open(self.folder / "log", "w") as log:
            self._process = self.namespace.spawn(
                "redis-server", "--bind", self.address, "--port", PORT, "--unixsocket",
                self.socket_path, "--dir", self.folder, "--save", "", "--protected-mode", "no",
                "--requirepass", self.password or "", stdout=log, stderr=log)
        wait_until(self._answers, f"Redis at {self.address}")
        return self

    def _answers(self) -> bool:
        assert self._process
        if self._process.poll() is not None:
            raise LabError("Redis failed:\n" + (self.folder / "log").read_text())
        try:
            return bool(self.command("PING"))
        except OSError:
            return False

    def command(self, *words: str | bytes | int) -> Any:
        with socket.socket(socket.AF_UNIX) as link, link.makefile("rb") as replies:
            link.settimeout(PATIENCE)
            link.connect(str(self.socket_path))
            for command in [("AUTH", self.password)] * bool(self.password) + [words]:
                parts = [w if isinstance(w, bytes) else str(w).encode() for w in command]
                link.sendall(b"*%d\r\n" % len(parts) + b"".join(
                    b"$%d\r\n%s\r\n" % (len(part), part) for part in parts))
                reply = _read_reply(replies)
            return reply

    def freeze(self) -> None:
        assert self._process
        self._process.send_signal(signal.SIGSTOP)

    def thaw(self) -> None:
        assert self._process
        self._process.send_signal(signal.SIGCONT)

    def kill(self) -> None:
        if self._process:
            self._process.kill()
            self._process.wait(PATIENCE)
            self._process = None
