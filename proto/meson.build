proto_sources = files('text.cpp', 'vaio.cpp')
subdir('can')
subdir('dio')
subdir('iio')
subdir('modbus')
subdir('rio3')
subdir('rioc')
subdir('turag')

proto = declare_dependency(
  link_with: static_library('proto', proto_sources, include_directories: root),
  include_directories: root,
)
