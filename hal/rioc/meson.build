hal_sources += files(
  'backlog.cpp',
  'control.cpp',
  'device.cpp',
  'dialogue.cpp',
  'emulator.cpp',
  'emulator_chip.cpp',
  'emulator_inputs.cpp',
  'emulator_outputs.cpp',
  'object.cpp',
  'scan.cpp',
  'transport.cpp',
  'unit.cpp',
  'unit_set_up.cpp',
  'websocket.cpp',
)
hal_needs += [dependency('libcrypto'), meson.get_compiler('cpp').find_library('wslay')]
