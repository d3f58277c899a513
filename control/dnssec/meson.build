sources = files(
  'bitmap.c',
  'claim.c',
  'denial.c',
  'denial_nsec.c',
  'denial_nsec3.c',
  'nsec.c',
  'nsec3.c',
  'span_store.c',
  'spans_answer.c',
  'spans_learn.c',
  'treap.c',
  'trust.c',
)
needs = [openssl]
