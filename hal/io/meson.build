hal_sources += files(
  'can.cpp',
  'can_interface.cpp',
  'can_sender.cpp',
  'hotplug.cpp',
  'loop.cpp',
  'pty.cpp',
  'serial.cpp',
  'sysfs.cpp',
  'tcp.cpp',
  'worker.cpp',
)
hal_needs += dependency('libsocketcan')
