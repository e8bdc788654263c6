hal_sources = []
hal_needs = []
subdir('io')
hal_needs += hal_io
subdir('device')
subdir('bus')
subdir('drivers')
subdir('emulators')

hal = declare_dependency(
  link_with: static_library('hal', hal_sources, cpp_pch: 'pch/standard.h', dependencies: hal_needs),
  dependencies: hal_needs,
)
