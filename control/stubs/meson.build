sources = files(
  'feed.c',
  'feed_lines.c',
  'feed_terms.c',
  'feeds.c',
  'publish.c',
  'registry.c',
  'roster.c',
  'subscription.c',
  'track.c',
  'track_ask.c',
  'track_parent.c',
  'track_store.c',
  'track_survey.c',
  'track_verdict.c',
  'track_view.c',
  'track_zone.c',
)
needs = [jansson, openssl, uv]
