"""One NSD process."""
import subprocess
from collections.abc import Sequence
from pathlib import Path

import dns.exception

from .capture import Capture
from .clients import exchange, make_query
from .namespace import PATIENCE, LabError, Namespace, wait_until

# No rate limit, as one resolver sends all the load; small tables, for a quick start.
CONFIG = """server:
  username: ""
  chroot: ""
  database: ""
  pidfile: ""
  xfrdfile: ""
  zonelistfile: "{folder}/zone.list"
  xfrdir: "{folder}"
  server-count: 1
  rrl-size: 1
  rrl-ratelimit: 0
  rrl-whitelist-ratelimit: 0
  xfrd-tcp-max: 1
  xfrd-tcp-pipeline: 1
{options}
remote-control:
  control-enable: no
"""

ZONE = """zone:
  name: "{name}"
  zonefile: "{path}"
  provide-xfr: 0.0.0.0/0 NOKEY
  provide-xfr: ::/0 NOKEY
"""


class Nsd:
    """Serves the files in `zones` on port 53 of its addresses, and lets anyone transfer them."""

    def __init__(self, namespace: Namespace, addresses: Sequence[str]) -> None:
        self.namespace = namespace
        self.addresses = list(addresses)
        self.zones: dict[str, Path] = {}
        self.options: list[str] = []  # further lines of the server section
        self.folder = namespace.sandbox.new_folder("nsd")
        self._process: subprocess.Popen[str] | None = None
        namespace.add_addresses(*addresses)

    @property
    def running(self) -> bool:
        return self._process is not None

    def start(self, wait: bool = True) -> None:
        if self.running:
            return
        config = self.folder / "nsd.conf"
        lines = [f"ip-address: {address}" for address in self.addresses] + self.options
        options = "\n".join(f"  {line}" for line in lines)
        config.write_text(CONFIG.format(folder=self.folder, options=options) + "".join(
            ZONE.format(name=name, path=path) for name, path in self.zones.items()))
        with open(self.folder / "log", "w") as log:
            self._process = self.namespace.spawn("nsd", "-d", "-c", config, stdout=log, stderr=log)
        if wait:
            self.wait_until_ready()

    def wait_until_ready(self, timeout: float = PATIENCE) -> None:
        wait_until(self._answers, f"NSD at {self.addresses[0]}", timeout)

    def _answers(self) -> bool:
        assert self._process
        try:
            exchange(self.namespace, make_query("id.server", "TXT", rdclass="CH"),
                     self.addresses[0], tcp=True)
            answered = True
        except (OSError, EOFError, dns.exception.Timeout):
            answered = False
        log = (self.folder / "log").read_text()
        if self._process.poll() is not None or " error: " in log:
            raise LabError("NSD failed:\n" + log)
        return answered

    def stop(self) -> None:
        """Queries then meet a closed port. For silence, put a mock that drops in its place."""
        if self._process:
            self._process.terminate()
            self._process.wait(PATIENCE)
            self._process = None
            wait_until(self._port_is_free, "NSD's children to end")

    def _port_is_free(self) -> bool:
        listeners = self.namespace.run("ss", "-Hlntu", "sport = :53").stdout
        return not any(f" {address}:53 " in listeners or f"[{address}]:53 " in listeners
                       for address in self.addresses)

    def capture(self) -> Capture:
        return Capture(self.namespace, self.addresses)
