hal_sources += files(
  'backlog.cpp',
  'device.cpp',
  'emulator.cpp',
  'object.cpp',
  'transport.cpp',
  'unit.cpp',
  'unit_set_up.cpp',
)
