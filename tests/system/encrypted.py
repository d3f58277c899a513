"""A resolver with DoT and DoH, and TLS clients for it."""
import shutil
import socket
import ssl

from lab import RESOLVER_V4, RESOLVER_V6, Rootward
from lab.namespace import PATIENCE
from lab.rootward import merge
from lab.sources import CertificateAuthority

NAME = "dns.example.com"
DOT, DOH = 853, 443


class Encrypted(Rootward):
    def __init__(self, lab, config=None, **options):
        listen = [RESOLVER_V4, RESOLVER_V6]
        super().__init__(lab, merge({
            "tls": {"listen": listen, "certificate": "cert.pem", "key": "key.pem"},
            "https": {"listen": listen}, "tcp": {"idle-timeout": 1000}}, config or {}), **options)
        self.authority = CertificateAuthority(lab.sandbox)
        self.renew(NAME)

    def renew(self, name):
        issued = self.authority.issue("*.example.com", name, RESOLVER_V4)
        shutil.copy(issued, self.folder / "cert.pem")
        shutil.copy(issued.with_suffix(".key"), self.folder / "key.pem")

    def context(self, *protocols, version=None):
        context = ssl.create_default_context(cafile=self.authority.path)
        if protocols:
            context.set_alpn_protocols(protocols)
        if version:
            context.minimum_version = context.maximum_version = version
        return context

    def dial(self, port):
        client = self.lab.client.socket(kind=socket.SOCK_STREAM)
        client.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        client.settimeout(PATIENCE)
        client.connect((RESOLVER_V4, port))
        return client

    def connect(self, port, context=None, session=None):
        return (context or self.context()).wrap_socket(
            self.dial(port), server_hostname=RESOLVER_V4, session=session,
            suppress_ragged_eofs=False)

    def run_client(self, tool, *arguments):
        """Runs dig or kdig with the certificate checked, and returns the output."""
        return self.lab.client.run(tool, f"@{RESOLVER_V4}", f"+tls-ca={self.authority.path}",
                                   f"+tls-hostname={NAME}", *arguments).stdout

    def connections(self):
        return self.ctl("stats")["tcp"]
