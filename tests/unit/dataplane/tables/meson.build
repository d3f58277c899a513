tests = [
  'cache',
  'cookie',
  'limiter',
  'policy',
  'root_table',
  'rpz',
  'special',
  'suffix',
]
test_needs = [dependency('zlib')]
