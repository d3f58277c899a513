sources = files(
  'addr.c',
  'error.c',
  'hash.c',
  'reclaim.c',
  'region.c',
)

# ThreadSanitizer cannot follow liburcu before 0.15.
if get_option('b_sanitize').contains('thread')
  sources += files('rcu_locked.c')
else
  sources += files('rcu_qsbr.c')
  needs = [urcu]
endif
