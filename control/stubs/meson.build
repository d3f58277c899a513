sources = files(
  'publish.c',
  'registry.c',
  'roster.c',
)
needs = [jansson, uv]
