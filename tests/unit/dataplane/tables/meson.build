tests = [
  'cache',
  'cookie',
  'limiter',
  'policy',
  'root_table',
  'special',
  'suffix',
]
test_needs = [dependency('zlib')]
