hal_sources += files('client.cpp', 'settings.cpp')
hal_needs += dependency('libmodbus')
