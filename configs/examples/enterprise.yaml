# A company's resolver. Its own zones and its partners' resolve even while the Internet, the root
# or a TLD is out of reach.

listen: [10.0.0.53, 127.0.0.1]
allow: [10.0.0.0/8, 127.0.0.0/8]

cache:
  size: 1GiB

stub-zones:
  # A private zone. The public DNS denies it, so it cannot be validated.
  - zone: corp.example
    addresses: [10.0.0.10, 10.0.1.10]
    insecure: true

  # A stub zone outranks the built-in empty reverse zone.
  - zone: 10.in-addr.arpa
    addresses: [10.0.0.10, 10.0.1.10]
    insecure: true

  # A public zone, which is validated as usual. The entry follows the zone when its servers move,
  # and ordinary resolution takes over if they all fail.
  - zone: supplier.example
    addresses: [198.51.100.53]
    names: [ns1.example.net]
    track: follow
    fallback: true

# These servers recurse, so they are asked with RD set.
forward-zones:
  - zone: cloud.example
    addresses: [10.8.0.2]

# A partner's signed list of stub zones. The key's path starts at this file's folder.
#stub-feeds:
#  - url: https://partner.example/stubs
#    public-key: partner.pub
#    zones: [partner.example]
