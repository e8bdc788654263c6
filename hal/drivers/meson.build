# Each is a folder that adds to hal_sources and hal_needs, and defines `const Driver NAME_driver`.
drivers = ['can', 'dio', 'gpio', 'iio', 'modbus', 'pwm', 'rio3', 'rioc', 'sim', 'turag']

hal_sources += files('drivers.cpp')
driver_list = ''
foreach driver : drivers
  subdir(driver)
  driver_list += 'EACH(@0@) '.format(driver)
endforeach
configure_file(output: 'driver_list.h', configuration: {'VAIOD_DRIVERS(EACH)': driver_list})
