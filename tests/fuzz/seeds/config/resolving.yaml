resolver:
  threads: 2
  ipv4: true
  ipv6: false
  outgoing: [192.0.2.54]
  qname-minimisation: false
  case-randomisation: true
  allow-loopback-upstreams: true
dnssec:
  validate: true
  trust-anchors: [anchors, "example. DNSKEY 257 3 15 dGhlIHJvb3Qga2V5IG9mIHRoZSBmdXp6ZWQgd29ybGQ="]
  negative-anchors: [broken.example]
root:
  hints: hints
  priming: false
  local: {enabled: true, sources: ["xot:a.example/.", "file:///root.zone"], refresh: 1h, max-age: 1w}
