sources = files(
  'file.c',
  'log.c',
  'loop.c',
  'random.c',
)
needs = [openssl, uv]
