hal_sources += files('client.cpp', 'device.cpp', 'settings.cpp', 'unit.cpp')
hal_needs += dependency('libmodbus')
