hal_sources += files('buffer.cpp', 'capture.cpp', 'chip.cpp', 'device.cpp')
