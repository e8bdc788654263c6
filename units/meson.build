# systemd and udev look in lib, whatever libdir is.
configure_file(
  input: 'vaiod.service.in',
  output: 'vaiod.service',
  configuration: {'bindir': get_option('prefix') / get_option('bindir')},
  install_dir: 'lib/systemd/system',
)
install_data('vaiod.socket', install_dir: 'lib/systemd/system')
install_data('vaiod.sysusers', rename: 'vaiod.conf', install_dir: 'lib/sysusers.d')
install_data('60-vaiod.rules', install_dir: 'lib/udev/rules.d')
foreach name, description : {'vaio-web': 'Web page', 'vaio-mqtt': 'MQTT bridge'}
  configure_file(
    input: 'client.service.in',
    output: name + '.service',
    configuration: {
      'bindir': get_option('prefix') / get_option('bindir'),
      'description': description + ' of the I/O server',
      'name': name,
    },
    install_dir: 'lib/systemd/system',
  )
  install_data(name + '.sysusers', rename: name + '.conf', install_dir: 'lib/sysusers.d')
endforeach

data = get_option('datadir')
install_data('vaioctl.bash', rename: 'vaioctl', install_dir: data / 'bash-completion/completions')
# Nothing goes to /etc, where installing again would overwrite the user's file.
install_subdir('../examples', strip_directory: true, install_dir: data / 'doc/vaiod/examples')
