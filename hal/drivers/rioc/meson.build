hal_sources += files(
  'backlog.cpp',
  'control.cpp',
  'device.cpp',
  'dialogue.cpp',
  'object.cpp',
  'object_types.cpp',
  'scan.cpp',
  'transport.cpp',
  'uart.cpp',
  'unit.cpp',
  'unit_objects.cpp',
  'unit_set_up.cpp',
  'websocket.cpp',
)
hal_needs += [dependency('libcrypto'), meson.get_compiler('cpp').find_library('wslay')]
