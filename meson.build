project(
  'vaiod',
  'cpp',
  version: '0.1.0',
  license: 'MIT',
  meson_version: '>= 1.0.0',
  default_options: ['cpp_std=c++20', 'optimization=2', 'debug=false', 'warning_level=2'],
)

add_project_arguments(
  '-DVAIOD_VERSION="@0@"'.format(meson.project_version()),
  # Designated initializers leave members at their defaults on purpose.
  '-Wno-missing-field-initializers',
  '-Wimplicit-fallthrough',
  '-Woverloaded-virtual',
  '-Wundef',
  language: 'cpp',
)

fs = import('fs')
root = include_directories('.')

subdir('proto')
subdir('hal')
subdir('server')
subdir('client')
subdir('man')
subdir('units')

pch = 'hal/pch/standard.h'
vaiod = executable(
  'vaiod',
  server_sources,
  cpp_args: server_flags,
  link_args: server_flags,
  cpp_pch: pch,
  dependencies: server_needs,
  install: true,
)
vaioctl = executable('vaioctl', ctl_sources, cpp_pch: pch, dependencies: ctl_needs, install: true)
web = executable('vaio-web', web_sources, cpp_pch: pch, dependencies: web_needs, install: true)
mqtt = executable('vaio-mqtt', mqtt_sources, cpp_pch: pch, dependencies: mqtt_needs, install: true)
programs = [vaiod, vaioctl, web, mqtt]

if get_option('tests')
  subdir('tests')
endif
