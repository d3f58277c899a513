tests = [
  'track_verdict',
]
