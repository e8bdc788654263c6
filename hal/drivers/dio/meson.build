hal_sources += files('device.cpp', 'wire.cpp')
