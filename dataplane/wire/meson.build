sources = files(
  'answer.c',
  'compress.c',
  'expand.c',
  'message.c',
  'mnemonic.c',
  'name.c',
  'rdata.c',
)
