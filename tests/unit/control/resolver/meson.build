tests = [
  'engine',
  'quota',
  'no_memory',
]
fixtures = files('famine.c', 'rig.c')

wraps = []
foreach allocator : ['malloc', 'calloc', 'rw_arena_alloc', 'rw_arena_copy', 'rw_arena_zeroed']
  wraps += '-Wl,--wrap=' + allocator
endforeach
test_needs = [declare_dependency(link_args: wraps)]
