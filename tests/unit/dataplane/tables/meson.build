tests = [
  'cache',
  'policy',
  'special',
  'suffix',
]
