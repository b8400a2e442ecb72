// Loads, stores and atomics, each checked for bounds, alignment and races.
#pragma once
#include <algorithm>
#include <cstring>
#include <span>

#include "races.hpp"

enum Space { GENERIC, GLOBAL, SHARED, LOCAL, PARAMETER };

// A generic address has its space in the top bits, unless it is global.
constexpr int WINDOW_SHIFT = 60;

struct Region {
    u64 start, size;
    History* history;  // one for each byte; null if races are not checked

    bool holds(u64 address, u64 bytes) const {
        return address - start < size && address - start + bytes <= size;
    }
};

struct Memory {
    std::span<const Region> arrays;  // ascending
    Region shared, parameters;
    RaceCheck races;
    // The last access, for the clock.
    Space space;
    u64 addresses[LANES];
    int accesses;

    // Lanes mostly stay in one array, so the search is rare.
    const Region& array_at(u64 address, const Region& likely) const {
        if (likely.holds(address, 1)) return likely;
        const auto after = std::ranges::upper_bound(arrays, address, {}, &Region::start);
        return after == arrays.begin() ? likely : after[-1];
    }
};

[[noreturn, gnu::noinline]] inline void refuse(const char* flaw, Access access, Space space,
                                               int bytes) {
    const char* spaces[] = {"", "global", "shared", "local", "parameter"};
    throw Fault{std::string(flaw) + (access < WRITE ? " read of " : " write of ") +
                std::to_string(bytes) + " bytes in " + spaces[space] + " memory"};
}

// Calls use(lane, pointer) for each lane's checked address.
template <class T, Access ACCESS, class Use>
inline void access(Warp& warp, const Instruction& in, u32 lanes, Use use) {
    Memory& memory = *warp.memory;
    const u64* bases = warp.values(in.operands[in.outputs]);
    const u64 bytes = sizeof(T) * in.elements;
    const u64 stack_bytes = warp.stacks.size() / LANES;
    Region region = {};
    memory.accesses = 0;
    for_lanes(lanes, [&](int lane) {
        u64 address = bases[lane] + in.offset;
        Space space = (Space)in.space;
        if (space == GENERIC) {
            const u64 window = address >> WINDOW_SHIFT;
            space = window == SHARED || window == LOCAL ? (Space)window : GLOBAL;
            if (space != memory.space) region = {};
        }
        if (space == GLOBAL) region = memory.array_at(address, region);
        else {
            if (space == LOCAL)
                region = {(u64)warp.stacks.data() + lane * stack_bytes, stack_bytes};
            else region = space == SHARED ? memory.shared : memory.parameters;
            address = (u32)address;
        }
        if (address & (bytes - 1)) refuse("a misaligned", ACCESS, space, bytes);
        memory.space = space;
        memory.addresses[memory.accesses++] = address;
        if (space != GLOBAL) address += region.start;
        if (!region.holds(address, bytes)) refuse("a stray", ACCESS, space, bytes);
        if (region.history)
            memory.races.touch<ACCESS>(region.history + (address - region.start), bytes, lane,
                                       warp.path.pc - 1, space == SHARED);
        use(lane, (T*)address);
    });
}

template <class T, Access ACCESS = READ> void load(Warp& warp, const Instruction& in, u32 lanes) {
    access<T, ACCESS>(warp, in, lanes, [&](int lane, const T* from) {
        for (int i = 0; i < in.elements; ++i) warp.values(in.operands[i])[lane] = from[i];
    });
}

template <class T> void store(Warp& warp, const Instruction& in, u32 lanes) {
    access<T, WRITE>(warp, in, lanes, [&](int lane, T* to) {
        for (int i = 0; i < in.elements; ++i) to[i] = warp.values(in.operands[i + 1])[lane];
    });
}

template <class T> void atomic_add(Warp& warp, const Instruction& in, u32 lanes) {
    access<T, ATOMIC>(warp, in, lanes, [&](int lane, T* counter) {
        const T before = *counter;
        *counter = before + warp.values(in.operands[2])[lane];
        warp.values(in.operands[0])[lane] = before;
    });
}

// To or from a generic address.
template <Space SPACE, bool TO_GENERIC> void convert(Warp& warp, const Instruction& in, u32 lanes) {
    for_lanes(lanes, [&](int lane) {
        const u32 offset = warp.values(in.operands[1])[lane];
        warp.values(in.operands[0])[lane] = (TO_GENERIC ? (u64)SPACE << WINDOW_SHIFT : 0) | offset;
    });
}

inline void define_memory(Handlers& table) {
    for_bytes_and_integers([&]<class T>(T, const std::string& type) {
        table["ld" + type] = load<T>;
        table["ld.nc" + type] = load<T, READ_ONLY>;
        table["st" + type] = store<T>;
    });
    table["ld.f64"] = load<u64>;
    table["st.f64"] = store<u64>;
    table["ld.nc.f64"] = load<u64, READ_ONLY>;
    table["ld.f32"] = load<u32>;
    table["atom.add.u32"] = atomic_add<u32>;
    table["atom.add.u64"] = atomic_add<u64>;
    table["cvta.global.u64"] = table["cvta.to.global.u64"] = table.at("mov.u64");
    table["cvta.shared.u64"] = convert<SHARED, true>;
    table["cvta.to.shared.u64"] = convert<SHARED, false>;
    table["cvta.local.u64"] = convert<LOCAL, true>;
    table["cvta.to.local.u64"] = convert<LOCAL, false>;
}
