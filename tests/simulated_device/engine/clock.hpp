// How many cycles a block takes when it has a multiprocessor to itself, on several cards at once.
//
// PTX is not yet scheduled, so a straight run of instructions is taken to last as long as either
// issuing them or their longest chain of dependences. docs/cuda.md lists the assumptions.
#pragma once
#include "memory.hpp"

constexpr int CARDS = 4;
typedef double Cycles __attribute__((vector_size(CARDS * sizeof(double)), aligned(8)));

enum Unit { INTEGER, DOUBLE, SEQUENCE, MEMORY, EXCHANGE, BRANCH };

// scripts/projection/cards.py gives the values.
struct Latencies {
    Cycles issue, integer, real, real_issue, shared, cached, uncached, branch;
};

struct BlockCost {
    Cycles cycles;
    double instructions, real_instructions, memory_passes, missed_bytes;
};

inline Cycles later(Cycles a, Cycles b) { return a > b ? a : b; }

class Clock {
public:
    BlockCost cost = {};

    Clock(const Latencies& latencies, int warps, int registers)
        : latency(latencies), timelines(warps, Timeline{std::vector<Ready>(registers)}) {}

    void count(int warp, const Instruction& in, const Memory& memory, bool jumped) {
        Timeline& line = timelines[warp];
        if (in.is_jumped_to) line.settle();
        Cycles ready = line.ready[in.guard].at;
        for (int i = in.outputs; i < 6; ++i) ready = later(ready, line.ready[in.operands[i]].at);
        if (const double size = in.machine_instructions) {
            ready = later(ready, line.start);
            line.last_issue = later(line.last_issue, ready);
            line.issuing += size * (in.unit == DOUBLE ? latency.real_issue : latency.issue);
            cost.instructions += size;
            cost.real_instructions += in.unit == DOUBLE ? size : 0;
            ready += duration(in, memory);
        }
        for (int i = 0; i < in.outputs; ++i) line.ready[in.operands[i]].at = ready;
        if (in.unit != BRANCH) return;
        line.settle();
        line.start += jumped ? latency.branch : latency.branch / 2;
    }

    void meet() {
        for (Timeline& line : timelines) cost.cycles = later(cost.cycles, line.settle());
        for (Timeline& line : timelines) line.start = cost.cycles;
    }

private:
    static constexpr int SECTOR_BYTES = 32;
    static constexpr int LINE_BYTES = 128;
    static constexpr int BANKS = 32;
    static constexpr int CACHED_SECTORS = 1024;

    struct Ready {
        Cycles at;
    };

    struct Timeline {
        std::vector<Ready> ready;  // when each register gets its value
        Cycles start, issuing, last_issue;

        Cycles settle() {
            start = later(start + issuing, last_issue);
            issuing = Cycles{};
            return start;
        }
    };

    const Latencies& latency;
    std::vector<Timeline> timelines;
    u64 sectors[CACHED_SECTORS] = {};

    Cycles duration(const Instruction& in, const Memory& memory) {
        if (in.unit == DOUBLE) return in.machine_instructions * latency.real;
        if (in.unit == SEQUENCE) return in.machine_instructions * latency.integer;
        if (in.unit == EXCHANGE) return latency.shared;
        if (in.unit != MEMORY || !memory.accesses) return latency.integer;
        int passes = 1;
        Cycles first = latency.cached;
        if (memory.space == SHARED) {
            first = latency.shared;
            passes = bank_conflicts(memory);
        }
        if (memory.space == GLOBAL) {
            passes = cache_lines(memory);
            if (misses(memory)) first = latency.uncached;
        }
        cost.memory_passes += passes;
        return first + 2.0 * (passes - 1);
    }

    // The distinct units among the lanes' addresses. Returns how many there are.
    static int distinct(const Memory& memory, int unit_bytes, u64* units) {
        int count = 0;
        for (int i = 0; i < memory.accesses; ++i) {
            units[count] = memory.addresses[i] / unit_bytes;
            count += std::find(units, units + count, units[count]) == units + count;
        }
        return count;
    }

    static int cache_lines(const Memory& memory) {
        u64 lines[LANES];
        return distinct(memory, LINE_BYTES, lines);
    }

    static int bank_conflicts(const Memory& memory) {
        u64 words[LANES];
        int queues[BANKS] = {};
        int longest = 1;
        for (int i = distinct(memory, 4, words); i--;)
            longest = std::max(longest, ++queues[words[i] % BANKS]);
        return longest;
    }

    bool misses(const Memory& memory) {
        const double before = cost.missed_bytes;
        for (int i = 0; i < memory.accesses; ++i) {
            const u64 sector = memory.addresses[i] / SECTOR_BYTES;
            u64& held = sectors[(sector ^ sector / CACHED_SECTORS) % CACHED_SECTORS];
            cost.missed_bytes += held == sector ? 0 : SECTOR_BYTES;
            held = sector;
        }
        return cost.missed_bytes > before;
    }
};
