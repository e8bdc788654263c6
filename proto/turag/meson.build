proto_sources += files('commands.cpp', 'packet.cpp')
