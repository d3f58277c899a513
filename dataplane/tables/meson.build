sources = files(
  'cache.c',
  'index.c',
  'policy.c',
  'shard.c',
  'special.c',
  'suffix.c',
  'zones.c',
)
