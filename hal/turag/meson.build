hal_sources += files('device.cpp', 'emulator.cpp', 'line.cpp', 'simple_io.cpp')
