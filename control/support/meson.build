sources = files(
  'arena.c',
  'file.c',
  'job.c',
  'log.c',
  'loop.c',
  'random.c',
  'records.c',
  'seal.c',
)
needs = [openssl, uv]
