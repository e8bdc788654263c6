hal_sources += files(
  'client.cpp',
  'device.cpp',
  'reader.cpp',
  'settings.cpp',
  'unit.cpp',
  'value.cpp',
  'wire.cpp',
)
