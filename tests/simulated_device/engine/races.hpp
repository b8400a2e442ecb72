// Finding accesses to one byte that no barrier orders, whatever order they happened to run in.
//
// Blocks run one after another, and within a barrier interval so do warps. One counter that ticks
// at each such boundary therefore tells how any earlier access stands to the present one.
#pragma once
#include "warp.hpp"

// The read-only path has a cache of its own, which no barrier refreshes. So it must not meet a
// write anywhere in the launch.
enum Access { READ, READ_ONLY, WRITE, ATOMIC };

struct Stamp {
    u64 lane : 6, access : 2, pc : 19, tick : 37;
};

// Of a byte's many reads, or many atomics, the one kept is the hardest to be ordered after.
struct History {
    Stamp write, read;
};

class RaceCheck {
public:
    void begin_launch() { launch = ++now; }
    void begin_block() { block = ++now; }
    void begin_interval() { interval = ++now; }
    void begin_turn() { turn = ++now; }
    void sync_lanes() { ++now; }

    template <Access ACCESS>
    void touch(History* bytes, int size, u32 lane, u32 pc, bool is_shared) {
        constexpr bool READS = ACCESS == READ || ACCESS == READ_ONLY;
        const Stamp stamp = {lane, ACCESS, pc, now};
        const u64 birth = is_shared ? block : launch;
        for (History* byte = bytes; byte != bytes + size; ++byte) {
            const bool is_read_only = byte->read.access == READ_ONLY && byte->read.tick >= birth;
            if (ACCESS == READ_ONLY && byte->write.tick >= birth) report_stale(byte->write.pc);
            if (!READS && is_read_only) report_stale(byte->read.pc);
            if (is_read_only) continue;
            if (ACCESS != ATOMIC || byte->write.access != ATOMIC)
                require_order(byte->write, lane, birth, READS ? "read" : "write", "write");
            if (!READS) require_order(byte->read, lane, birth, "write", "read");
            Stamp& kept = READS ? byte->read : byte->write;
            if (ACCESS == READ_ONLY || !rivals(kept, lane, birth)) kept = stamp;
            else if (kept.tick == now) kept.lane = SEVERAL_LANES;
        }
    }

private:
    static constexpr u32 SEVERAL_LANES = LANES;
    u64 now = 0;
    u64 launch;
    u64 block;
    u64 interval;
    u64 turn;

    // Who could have run an earlier access at the same time as this lane, if anyone.
    const char* rivals(Stamp earlier, u32 lane, u64 birth) const {
        if (earlier.tick < birth) return nullptr;
        if (earlier.tick < block) return "blocks";
        if (earlier.tick < interval) return nullptr;
        if (earlier.tick < turn) return "warps";
        return earlier.tick == now && earlier.lane != lane ? "lanes" : nullptr;
    }

    void require_order(Stamp earlier, u32 lane, u64 birth, const char* ours,
                       const char* theirs) const {
        if (const char* who = rivals(earlier, lane, birth)) report(who, ours, theirs, earlier.pc);
    }

    [[noreturn, gnu::noinline]] static void report_stale(int pc) {
        throw Fault{"a write to memory that the same launch takes to be read-only", pc};
    }

    [[noreturn, gnu::noinline]] static void report(const char* who, const char* ours,
                                                   const char* theirs, int pc) {
        throw Fault{std::string("a race between ") + who + ": a " + ours + " after a " + theirs,
                    pc};
    }
};
