hal_sources += files('device.cpp', 'inputs.cpp', 'keys.cpp')
