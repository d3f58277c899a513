foreach page : ['rootward.8', 'rootward.yaml.5']
  install_man(configure_file(
    input: 'man' / page + '.in',
    output: page,
    configuration: {'version': meson.project_version(), 'docdir': get_option('prefix') / docdir},
  ))
endforeach

install_data('../README.md', install_dir: docdir)
install_subdir(meson.current_source_dir(),
  install_dir: docdir,
  exclude_files: 'meson.build',
  exclude_directories: 'man',
)
