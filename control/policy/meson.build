sources = files(
  'edition.c',
  'policy_zones.c',
  'watch.c',
)
needs = [uv]
