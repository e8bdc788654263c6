proto_sources += files('handshake.cpp', 'modules.cpp')
