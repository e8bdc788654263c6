hal_sources += files(
  'demo.cpp',
  'line.cpp',
  'rioc/chip.cpp',
  'rioc/inputs.cpp',
  'rioc/outputs.cpp',
  'rioc/unit.cpp',
  'turag.cpp',
)
