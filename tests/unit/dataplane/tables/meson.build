tests = [
  'cache',
  'policy',
  'root_table',
  'special',
  'suffix',
]
test_needs = [dependency('zlib')]
