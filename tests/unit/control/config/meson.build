tests = ['config', 'refusals']
test_needs = [
  declare_dependency(compile_args: '-DRW_SOURCE_DIR="@0@"'.format(meson.project_source_root())),
]
