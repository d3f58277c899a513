tests = [
  'frame',
]
