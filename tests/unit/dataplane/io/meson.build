tests = [
  'frame',
  'lane',
]
