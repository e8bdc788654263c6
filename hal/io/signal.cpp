#include "hal/io/signal.h"

#include <atomic>
#include <csignal>

#include <sys/eventfd.h>

namespace vaiod {
namespace {

std::atomic<int> bells[NSIG];

void ring(int number) {
    const int saved = errno;
    eventfd_write(bells[number], 1);
    errno = saved;
}

void set_action(int number, void (*handler)(int)) {
    struct sigaction action {};
    action.sa_handler = handler;
    action.sa_flags = SA_RESTART;
    sigaction(number, &action, nullptr);
}

} // namespace

Signal::Signal(int number, std::function<void()> callback)
    : number_(number), bell_(eventfd(0, EFD_CLOEXEC)),
      poll_(bell_.get(), [this, callback = std::move(callback)](unsigned) {
          eventfd_t rings = 0;
          if (eventfd_read(bell_.get(), &rings) == 0)
              callback();
      }) {
    bells[number] = bell_.get();
    set_action(number, ring);
}

Signal::~Signal() {
    set_action(number_, SIG_DFL);
}

} // namespace vaiod
