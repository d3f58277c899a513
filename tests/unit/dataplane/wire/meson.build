tests = [
  'answer',
  'message',
  'name',
]
