sources = files(
  'config.c',
  'document.c',
  'formats.c',
  'ipv6_mask.c',
  'keys.c',
  'keys_clients.c',
  'keys_dataplane.c',
  'keys_dnssec.c',
  'keys_feeds.c',
  'keys_local_root.c',
  'keys_resolution.c',
  'keys_stubs.c',
  'memory.c',
  'reader.c',
  'suggest.c',
  'walk.c',
)
needs = [yaml]
