sources = files(
  'policy.c',
  'special.c',
  'suffix.c',
  'zones.c',
)
