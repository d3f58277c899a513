sources = files(
  'cache.c',
  'index.c',
  'policy.c',
  'root_index.c',
  'root_pack.c',
  'root_reply.c',
  'root_table.c',
  'shard.c',
  'special.c',
  'suffix.c',
  'zones.c',
)
