tests = [
  'denial',
  'spans',
  'real_root',
  'verify',
]
test_needs = [dependency('zlib')]
