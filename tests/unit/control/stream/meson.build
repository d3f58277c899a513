tests = [
  'frames',
  'sessions',
]
