sources = files(
  'blocks.c',
  'entry.c',
  'load.c',
  'moment.c',
  'save.c',
  'terms.c',
  'verdict.c',
)
needs = [uv, zlib]
