#include "hal/bus/bus_job.h"

namespace vaiod {

void BusJob::run() {
    started = now();
    if (call == Call::open)
        error = master->open();
    else if (call == Call::close)
        master->close();
    else if (call == Call::set_up)
        error = slave->set_up(batch);
    else if (call == Call::poll)
        error = slave->poll(batch);
    else
        error = slave->write(batch);
    ended = now();
}

void BusJob::clear() {
    error = {};
    batch.items.clear();
    batch.counts.clear();
    batch.details.clear();
    batch.again = batch.may_take_writes = batch.is_guarding = batch.is_resumed = false;
}

} // namespace vaiod
