# Each is a folder that adds to hal_sources and hal_needs, and defines `const Driver NAME_driver`.
drivers = ['can', 'dio', 'gpio', 'iio', 'modbus', 'pwm', 'rio3', 'rioc', 'sim', 'turag']

hal_sources = files(
  'bus.cpp',
  'demo.cpp',
  'device.cpp',
  'drivers.cpp',
  'emulation.cpp',
  'error.cpp',
  'link.cpp',
  'log.cpp',
  'node.cpp',
  'point.cpp',
  'section.cpp',
  'station.cpp',
  'survey.cpp',
)
hal_needs = [proto, dependency('fmt'), dependency('libuv'), dependency('threads')]
subdir('io')

driver_list = ''
foreach driver : drivers
  subdir(driver)
  driver_list += 'EACH(@0@) '.format(driver)
endforeach
configure_file(output: 'driver_list.h', configuration: {'VAIOD_DRIVERS(EACH)': driver_list})

hal = declare_dependency(
  link_with: static_library('hal', hal_sources, cpp_pch: 'pch/standard.h', dependencies: hal_needs),
  dependencies: hal_needs,
)
