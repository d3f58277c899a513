sources = files(
  'arena.c',
  'file.c',
  'log.c',
  'loop.c',
  'random.c',
  'records.c',
)
needs = [openssl, uv]
