tests = [
  'file',
  'log',
  'loop',
  'random',
]
