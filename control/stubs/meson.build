sources = files(
  'publish.c',
  'registry.c',
  'roster.c',
  'track.c',
  'track_ask.c',
  'track_parent.c',
  'track_store.c',
  'track_survey.c',
  'track_verdict.c',
  'track_view.c',
  'track_zone.c',
)
needs = [jansson, uv]
