tests = [
  'denial',
  'spans',
]
