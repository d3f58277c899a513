# No file goes to /etc: meson would overwrite the operator's, and rootward needs none.
install_subdir('examples', install_dir: docdir)
install_subdir('prometheus', install_dir: docdir)
install_subdir('grafana', install_dir: docdir)
install_data('bird/node.conf', 'bird/router.conf', install_dir: docdir / 'bird')

# systemd reads these two folders under both /usr and /usr/local, and never the multiarch libdir.
foreach unit : ['systemd/rootward.service.in', 'bird/rootward-announce.service.in']
  configure_file(
    input: unit,
    output: '@BASENAME@',
    configuration: {'bindir': get_option('prefix') / get_option('bindir')},
    install_dir: 'lib/systemd/system',
  )
endforeach
install_data('systemd/sysusers.conf', rename: 'rootward.conf', install_dir: 'lib/sysusers.d')
install_data('systemd/vfio.conf', 'systemd/vfio.rules', install_dir: docdir / 'examples')

install_data('completion/rootward.bash',
  rename: 'rootward',
  install_dir: get_option('datadir') / 'bash-completion/completions',
)
install_data('completion/_rootward', install_dir: get_option('datadir') / 'zsh/site-functions')
