io_sources = files(
  'error.cpp',
  'files.cpp',
  'hotplug.cpp',
  'log.cpp',
  'loop.cpp',
  'pty.cpp',
  'serial.cpp',
  'sysfs.cpp',
  'tcp.cpp',
  'tls.cpp',
  'words.cpp',
  'worker.cpp',
)
io_needs = [
  proto,
  dependency('fmt'),
  dependency('libuv'),
  dependency('openssl'),
  dependency('threads'),
]

# This library is all that vaio-web and vaio-mqtt link of hal.
hal_io = declare_dependency(
  link_with: static_library('io', io_sources, cpp_pch: '../pch/standard.h', dependencies: io_needs),
  dependencies: io_needs,
)

# Only drivers use CAN, so it is built with them, and the services do not need libsocketcan.
hal_sources += files('can_interface.cpp')
hal_needs += dependency('libsocketcan')
