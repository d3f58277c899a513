sources = files(
  'trust.c',
)
needs = [openssl]
