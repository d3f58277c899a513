sources = files(
  'blocks.c',
  'entry.c',
  'fingerprint.c',
  'load.c',
  'moment.c',
  'save.c',
  'terms.c',
  'verdict.c',
)
needs = [openssl, uv, zlib]
