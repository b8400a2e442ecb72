// Branches, calls, barriers and the instructions that a warp's lanes do together.
#pragma once
#include "memory.hpp"

// Lanes that part run one side after the other, up to the branch's immediate post-dominator.
inline void branch(Warp& warp, const Instruction& in, u32 taking) {
    Path& path = warp.path;
    if (taking == path.lanes) path.pc = in.jump;
    if (taking == path.lanes || !taking) return;
    if (path.rejoin != in.rejoin) warp.postponed.push_back({in.rejoin, path.rejoin, path.lanes});
    warp.postponed.push_back({in.jump, in.rejoin, taking});
    path = {path.pc, in.rejoin, path.lanes & ~taking};
}

inline void call(Warp& warp, const Instruction& in, u32 lanes) {
    if (!lanes) return;
    warp.postponed.push_back(warp.path);
    warp.path = {in.jump, in.rejoin, lanes};
}

// Stricter than cards since Volta, which wait for lanes on other paths; Pascal does not.
inline void require_lanes(Warp& warp, int mask_register, u32 lanes, const char* operation) {
    for_lanes(lanes, [&](int lane) {
        if ((u32)warp.values(mask_register)[lane] != ALL_LANES)
            throw Fault{std::string(operation) + " of part of a warp, which is not simulated"};
    });
    if (lanes != ALL_LANES) throw Fault{std::string(operation) + " that not all lanes reach"};
}

inline void sync_block(Warp& warp, const Instruction&, u32 lanes) {
    if (lanes != warp.lanes) throw Fault{"a barrier that not all lanes reach"};
    warp.at_barrier = true;
}

inline void sync_warp(Warp& warp, const Instruction& in, u32 lanes) {
    require_lanes(warp, in.operands[0], lanes, "a warp barrier");
    warp.memory->races.sync_lanes();
}

inline void shuffle(Warp& warp, const Instruction& in, u32 lanes) {
    const auto [target, is_in_range, value, source, width, mask] = in.operands;
    require_lanes(warp, mask, lanes, "a shuffle");
    if (warp.values(width)[0] != LANES - 1) throw Fault{"a narrow shuffle, which is not simulated"};
    const Register offered = warp.registers[value];
    for (int lane = 0; lane < LANES; ++lane)
        warp.values(target)[lane] = offered.values[warp.values(source)[lane] % LANES];
    warp.set_predicate(is_in_range, lanes, ALL_LANES);
}

inline void ballot(Warp& warp, const Instruction& in, u32 lanes) {
    require_lanes(warp, in.operands[2], lanes, "a ballot");
    std::fill_n(warp.values(in.operands[0]), LANES, warp.predicate(in.operands[1]));
}

template <class T> void least_of_lanes(Warp& warp, const Instruction& in, u32 lanes) {
    require_lanes(warp, in.operands[2], lanes, "a reduction");
    const u64* values = warp.values(in.operands[1]);
    T least = as<T>(values[0]);
    for (int lane = 1; lane < LANES; ++lane) least = std::min(least, as<T>(values[lane]));
    std::fill_n(warp.values(in.operands[0]), LANES, bits_of(least));
}

inline void define_control(Handlers& table) {
    table["bra"] = table["bra.uni"] = table["ret"] = branch;
    table["call"] = table["call.uni"] = call;
    table["bar.sync"] = sync_block;
    table["bar.warp.sync"] = sync_warp;
    table["shfl.sync.idx.b32"] = shuffle;
    table["vote.sync.ballot.b32"] = ballot;
    table["redux.sync.min.s32"] = least_of_lanes<i32>;
    table["redux.sync.min.u32"] = least_of_lanes<u32>;
}
