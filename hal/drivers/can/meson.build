hal_sources += files('device.cpp', 'keys.cpp')
