tests = [
  'denial',
  'spans',
  'real_root',
  'verify',
  'zonedata',
]
test_needs = [dependency('zlib')]
