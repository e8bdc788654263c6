hal_sources += files('chip.cpp', 'device.cpp')
