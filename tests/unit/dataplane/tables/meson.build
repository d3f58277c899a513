tests = [
  'cache',
  'cookie',
  'dns64',
  'limiter',
  'policy',
  'root_table',
  'rpz',
  'special',
  'suffix',
]
test_needs = [dependency('zlib')]
