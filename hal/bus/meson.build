hal_sources += files(
  'bus.cpp',
  'bus_job.cpp',
  'can_port.cpp',
  'can_sender.cpp',
  'link.cpp',
  'load.cpp',
  'scheduler.cpp',
  'slave_state.cpp',
  'write_queue.cpp',
)
