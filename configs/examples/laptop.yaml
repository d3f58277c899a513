# A validating resolver for one machine, on kernel sockets.
# Put "nameserver 127.0.0.1" in /etc/resolv.conf.

listen: [127.0.0.1, "::1"]
allow: [127.0.0.0/8, "::1/128"]

cache:
  size: 32MiB
  # Expired answers stand in while the network is away.
  serve-stale: true

root:
  local:
    # The root zone is a few megabytes. Looking for a new one twice a day spares a metered link.
    refresh: 12h

log:
  level: warning

# Names that only the home router knows. Its zone is unsigned and the root denies it, so
# validation has to be off there.
#forward-zones:
#  - {zone: lan, addresses: [192.168.1.1]}
#dnssec:
#  negative-anchors: [lan]
