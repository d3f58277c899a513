sources = files(
  'handoff.c',
  'ring.c',
)
