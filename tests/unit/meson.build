cmocka = dependency('cmocka', required: get_option('tests'))
if not cmocka.found()
  subdir_done()
endif

# The folders mirror the source. Each lists its `tests`: NAME stands for test_NAME.c. A test sees
# the private headers of the folder that it tests, and is linked with that folder's `fixtures`
# and `test_needs`.
foreach folder : folders
  tests = []
  fixtures = []
  test_needs = []
  subdir(folder)
  suite = folder.split('/')[1]
  foreach name : tests
    test(name, executable('test_@0@_@1@'.format(suite, name),
        [folder / 'test_' + name + '.c'] + fixtures,
        include_directories: include_directories('.', '../..' / folder),
        dependencies: [rootward_core, cmocka] + test_needs,
        build_by_default: false,
      ),
      suite: suite,
      env: {'RW_SHARED': meson.project_source_root() / '../shared'},
      timeout: 300,
    )
  endforeach
endforeach
