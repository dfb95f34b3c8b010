places = {
  'bindir': get_option('prefix') / get_option('bindir'),
  'sbindir': get_option('prefix') / get_option('sbindir'),
  'sharedir': get_option('prefix') / get_option('datadir') / 'headway',
}

configure_file(input: 'headway.service.in', output: 'headway.service', configuration: places,
  install_dir: get_option('systemd_unit_dir'))
install_man('headway.1', 'headwayd.8')
install_data('headway.bash', rename: 'headway',
  install_dir: get_option('datadir') / 'bash-completion/completions')
install_symlink('headwayd', pointing_to: 'headway',
  install_dir: get_option('datadir') / 'bash-completion/completions')

install_subdir('../examples', install_dir: places['sharedir'], exclude_directories: '__pycache__')
install_subdir('../docs', install_dir: get_option('datadir') / 'doc/headway')
install_data('../README.md', install_dir: get_option('datadir') / 'doc/headway')

configure_file(input: 'demo.in', output: 'demo', configuration: places,
  install_dir: places['sharedir'], install_mode: 'rwxr-xr-x')
install_subdir('../scripts/lab', install_dir: places['sharedir'], exclude_directories: '__pycache__')
