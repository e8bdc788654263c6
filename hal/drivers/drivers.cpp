#include "hal/device/device.h"
// The build generates this header from the list of drivers in meson.build.
#include "hal/drivers/driver_list.h"

namespace vaiod {

#define DECLARE(name) extern const Driver name##_driver;
VAIOD_DRIVERS(DECLARE)

std::span<const Driver* const> drivers() {
#define ADDRESS(name) &name##_driver,
    static constexpr const Driver* all[] = {VAIOD_DRIVERS(ADDRESS)};
    return all;
}

} // namespace vaiod
