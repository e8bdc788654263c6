libgpiod = dependency('libgpiod', version: '>= 1.6')
hal_needs += libgpiod
hal_sources += files(
  'call_queue.cpp',
  'chips.cpp',
  'counter.cpp',
  'device.cpp',
  'input.cpp',
  'levels.cpp',
  'names.cpp',
  'output.cpp',
  'scan.cpp',
  libgpiod.version().version_compare('>= 2') ? 'kernel_v2.cpp' : 'kernel_v1.cpp',
)
