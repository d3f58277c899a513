tests = [
  'track_verdict',
]
tests = ['registry']
