hal_sources += files('bus.cpp', 'bus_results.cpp', 'can_port.cpp', 'can_sender.cpp', 'link.cpp', 'slave_state.cpp')
