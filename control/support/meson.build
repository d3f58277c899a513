sources = files(
  'arena.c',
  'credentials.c',
  'file.c',
  'job.c',
  'log.c',
  'loop.c',
  'random.c',
  'records.c',
  'seal.c',
  'stored.c',
  'waiter.c',
)
needs = [openssl, uv]
