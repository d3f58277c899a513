hints_text = import('fs').read('../../configs/root.hints').replace('\n', '\\n')
configure_file(
  output: 'builtin_hints.h',
  configuration: {'RW_BUILTIN_HINTS': '"' + hints_text + '"'},
)
anchors_text = import('fs').read('../../configs/root.anchors').replace('\n', '\\n')
configure_file(
  output: 'builtin_anchors.h',
  configuration: {'RW_BUILTIN_ANCHORS': '"' + anchors_text + '"'},
)

sources = files(
  'anchors.c',
  'anchors_xml.c',
  'feed_key.c',
  'fields.c',
  'hints.c',
  'hosts.c',
  'lexer.c',
  'plain.c',
  'points.c',
  'rdata.c',
  'reader.c',
  'source.c',
  'through_ldns.c',
)
needs = [expat, idn2, ldns, openssl]
