hal_sources += files(
  'can_interface.cpp',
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
  'worker.cpp',
)
hal_needs += dependency('libsocketcan')
hal_needs += dependency('openssl')
