hal_sources += files(
  'hotplug.cpp',
  'loop.cpp',
  'pty.cpp',
  'serial.cpp',
  'sysfs.cpp',
  'worker.cpp',
)
