"""A client for the resolver's HTTP endpoint."""
import contextlib
import http.client

PORT = 9153
METRICS = {"metrics": {"listen": f"127.0.0.1:{PORT}"}}


def get(resolver, path, method="GET", port=None):
    """The status and the body."""
    port = port or int(resolver.config["metrics"]["listen"].rpartition(":")[2])
    with contextlib.closing(http.client.HTTPConnection("127.0.0.1", port, timeout=30)) as web:
        with resolver.lab.resolver.entered():
            web.connect()
        web.request(method, path)
        reply = web.getresponse()
        return reply.status, reply.read().decode()


def scrape(resolver):
    """The value of each sample, by its name (without "rootward_") and labels."""
    status, page = get(resolver, "/metrics")
    assert status == 200
    samples = (line.rpartition(" ") for line in page.splitlines() if not line.startswith("#"))
    return {name.removeprefix("rootward_"): float(value) for name, _, value in samples}
