hints_text = import('fs').read('../../configs/root.hints').replace('\n', '\\n')
configure_file(
  output: 'builtin_hints.h',
  configuration: {'RW_BUILTIN_HINTS': '"' + hints_text + '"'},
)

sources = files(
  'fields.c',
  'hints.c',
  'lexer.c',
  'plain.c',
  'rdata.c',
  'reader.c',
  'through_ldns.c',
)
needs = [ldns]
