hal_sources += files('device.cpp')
