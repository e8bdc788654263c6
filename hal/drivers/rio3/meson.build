hal_sources += files('adapter.cpp', 'device.cpp', 'rack.cpp', 'serial.cpp')
