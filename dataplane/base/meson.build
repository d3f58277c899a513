sources = files(
  'error.c',
)
