#include "proto/rio3/modules.h"

#include <cstdio>

namespace vaiod::rio3 {
namespace {

using enum Family;

constexpr Model list[] = {
    {0x1238, "RIO3-XDP8", digital, 8},
    {0x123f, "RIO3-XDP16C", digital, 16},
    {0x12df, "RIO3-XDP16T", digital, 16},
    {0x12fa, "RIO3-XDP32C", digital, 32},
    {0x1428, "RIO3-XY16T", digital, 8, 8},
    {0x1904, "RIO3-XAH4", digital, 4},
    {0x2328, "RIO3-YTP8", digital, 0, 8},
    {0x222f, "RIO3-YTP16C", digital, 0, 16},
    {0x226f, "RIO3-YTP16T", digital, 0, 16},
    {0x22ca, "RIO3-YTP32C", digital, 0, 32},
    {0x2734, "RIO3-YS4", digital, 0, 4},
    {0x2738, "RIO3-YS8", digital, 0, 8},
    {0x2744, "RIO3-YR4", digital, 0, 4},
    {0x225f, "GT-225F", digital, 0, 16},
    {0x3114, "RIO3-AX4I", analog, 4, 0, 12},
    {0x3154, "RIO3-AXH4I", analog, 4, 0, 16},
    {0x3118, "RIO3-AX8I", analog, 8, 0, 12},
    {0x3158, "RIO3-AXH8I", analog, 8, 0, 16},
    {0x311f, "RIO3-AX16IC", analog, 16, 0, 12},
    {0x317f, "RIO3-AX16IT", analog, 16, 0, 12},
    {0x3424, "RIO3-AX4V", analog, 4, 0, 12},
    {0x3464, "RIO3-AXH4V", analog, 4, 0, 16},
    {0x3428, "RIO3-AX8V", analog, 8, 0, 12},
    {0x3468, "RIO3-AXH8V", analog, 8, 0, 16},
    {0x342f, "RIO3-AX16VC", analog, 16, 0, 12},
    {0x347f, "RIO3-AX16VT", analog, 16, 0, 12},
    {0x349f, "GT-349F", analog, 16, 0, 16},
    {0x4214, "RIO3-AY4I", analog, 0, 4, 12},
    {0x4254, "RIO3-AYH4I", analog, 0, 4, 16},
    {0x4218, "RIO3-AY8I", analog, 0, 8, 12},
    {0x4424, "RIO3-AY4V", analog, 0, 4, 12},
    {0x4464, "RIO3-AYH4V", analog, 0, 4, 16},
    {0x4428, "RIO3-AY8V", analog, 0, 8, 12},
    {0x442f, "RIO3-AY16VC", analog, 0, 16, 12},
    {0x447f, "RIO3-AY16VT", analog, 0, 16, 12},
    {0x3704, "RIO3-RTD4T", temperature, 4},
    {0x3708, "RIO3-RTD8C", temperature, 8},
    {0x3804, "RIO3-TC4T", temperature, 4},
    {0x5211, "RIO3-RS232", serial},
    {0x5231, "RIO3-RS485", serial},
    {0x3002, "RIO3-LDC2", other},
    {0x3901, "RIO3-E3AC", other},
    {0x5442, "RIO3-PWM2", other},
    {0x5642, "RIO3-PO2", other},
    {0x7408, "RIO3-SHD", passive},
    {0x7508, "RIO3-0VDC", passive},
    {0x7511, "RIO3-PSD", passive},
    {0x7518, "RIO3-24VDC", passive},
    {0x7588, "RIO3-VDC", passive},
    {0x7641, "RIO3-PS", passive},
};

} // namespace

std::span<const Model> models() {
    return list;
}

Model find_model(uint16_t id) {
    for (const Model& model : list)
        if (model.id == id)
            return model;
    return {id, "", other};
}

std::string name_of(const Model& model) {
    if (!model.name.empty())
        return std::string(model.name);
    char text[16];
    std::snprintf(text, sizeof text, "module 0x%04x", unsigned{model.id});
    return text;
}

} // namespace vaiod::rio3
