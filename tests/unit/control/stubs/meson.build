tests = [
  'feed',
  'registry',
  'track_verdict',
]
