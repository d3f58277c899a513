# rootward's config. Every key is optional; as it stands, this file serves localhost alone.
# See rootward.yaml(5), and the examples that it lists. After a change:
#
#     rootward check && systemctl reload rootward

# Addresses to serve on, over UDP and TCP. A change needs a restart.
listen: [127.0.0.1, "::1"]

# All other clients get REFUSED.
allow: [127.0.0.0/8, "::1/128"]

# DPDK takes the DNS queries from an interface, and the kernel keeps all else.
# Without ports, kernel sockets serve.
#dataplane:
#  ports:
#    - interface: eth0

#cache:
#  size: 256MiB
