// Runs the blocks of one launch. ptx/kernel.py is the caller.
#include <optional>

#include "arithmetic.hpp"
#include "clock.hpp"
#include "control.hpp"

constexpr u8 GARBAGE = 0xA5;

struct Tally {
    u64 executions, lanes;
};

struct Launch {
    const Instruction* code;
    const u64* initial_registers;
    Tally* tallies;  // one for each instruction
    const Region* arrays;
    const u8* parameters;
    const i64* blocks;           // which to run, and in what order
    const Latencies* latencies;  // null for no clock
    BlockCost* costs;
    i64 kernel_id, entry, exit, registers, stack_bytes, parameter_bytes, array_count;
    i64 block_count, grid_size, threads, shared_bytes, checks_races;
    i64 fault_pc, earlier_pc;
};

// Up to the next block barrier, or to the end.
static void take_turn(Launch& launch, Warp& warp, int index, Clock* clock) {
    warp.at_barrier = false;
    while (!warp.at_barrier) {
        if (warp.path.pc == warp.path.rejoin) {
            warp.done = warp.postponed.empty();
            if (warp.done) return;
            warp.path = warp.postponed.back();
            warp.postponed.pop_back();
            continue;
        }
        const int pc = launch.fault_pc = warp.path.pc++;
        const Instruction& in = launch.code[pc];
        u32 lanes = warp.path.lanes;
        launch.tallies[pc].executions += 1;
        launch.tallies[pc].lanes += std::popcount(lanes);
        if (in.guard) lanes &= warp.predicate(in.guard) ^ in.guard_flip;
        in.run(warp, in, lanes);
        if (clock) clock->count(index, in, *warp.memory, lanes != 0);
    }
}

static void reset(const Launch& launch, Warp& warp, int index, i64 block) {
    for (int lane = 0; lane < LANES; ++lane) {
        warp.values(THREAD_INDEX)[lane] = index * LANES + lane;
        warp.values(BLOCK_INDEX)[lane] = block;
        warp.values(BLOCK_SIZE)[lane] = launch.threads;
        warp.values(GRID_SIZE)[lane] = launch.grid_size;
        warp.values(LANE_INDEX)[lane] = lane;
    }
    warp.lanes = low_bits(std::min<i64>(LANES, launch.threads - index * LANES));
    warp.path = {(int)launch.entry, (int)launch.exit, warp.lanes};
    warp.postponed.clear();
    warp.done = false;
    warp.stacks.assign(LANES * launch.stack_bytes, GARBAGE);
}

static void run_block(Launch& launch, std::span<Warp> warps, RaceCheck& races, Clock* clock) {
    races.begin_block();
    do {
        races.begin_interval();
        for (size_t index = 0; index < warps.size(); ++index) {
            races.begin_turn();
            take_turn(launch, warps[index], index, clock);
        }
        if (clock) clock->meet();
        for (const Warp& warp : warps)
            if (warp.path.pc != warps[0].path.pc) {
                launch.fault_pc = (warp.done ? warps[0] : warp).path.pc - 1;
                throw Fault{"a barrier that not all warps reach"};
            }
    } while (!warps[0].done);
}

// Kept between launches, because filling a kernel's registers can take longer than running it.
static std::span<Warp> warps_for(const Launch& launch, Memory& memory) {
    static std::map<i64, std::vector<Warp>> kept;
    std::vector<Warp>& warps = kept[launch.kernel_id];
    const size_t count = (launch.threads + LANES - 1) / LANES;
    while (warps.size() < count) {
        Warp& warp = warps.emplace_back();
        warp.memory = &memory;
        warp.registers.resize(launch.registers);
        for (int number = 0; number < launch.registers; ++number)
            std::fill_n(warp.values(number), LANES, launch.initial_registers[number]);
    }
    return {warps.data(), count};
}

static void run_blocks(Launch& launch) {
    static Memory memory;
    std::vector<u8> shared(launch.shared_bytes);
    std::vector<History> history(launch.checks_races ? shared.size() : 0);
    memory.arrays = {launch.arrays, (size_t)launch.array_count};
    memory.parameters = {(u64)launch.parameters, (u64)launch.parameter_bytes};
    memory.shared = {(u64)shared.data(), shared.size(), history.data()};
    memory.races.begin_launch();
    const std::span<Warp> warps = warps_for(launch, memory);
    for (i64 turn = 0; turn < launch.block_count; ++turn) {
        std::ranges::fill(shared, GARBAGE);
        for (size_t index = 0; index < warps.size(); ++index)
            reset(launch, warps[index], index, launch.blocks[turn]);
        std::optional<Clock> clock;
        if (launch.latencies) clock.emplace(*launch.latencies, warps.size(), launch.registers);
        run_block(launch, warps, memory.races, clock ? &*clock : nullptr);
        if (clock) launch.costs[turn] = clock->cost;
    }
}

// Returns what went wrong, or null.
extern "C" const char* run(Launch* launch) {
    static Fault last;
    try {
        run_blocks(*launch);
        return nullptr;
    } catch (const Fault& fault) {
        last = fault;
        launch->earlier_pc = last.earlier_pc;
        return last.what.c_str();
    }
}

// Null for an instruction that is not known.
extern "C" Handler handler(const char* opcode) {
    static const Handlers table = [] {
        Handlers table;
        define_arithmetic(table);
        define_memory(table);
        define_control(table);
        return table;
    }();
    const auto found = table.find(opcode);
    return found == table.end() ? nullptr : found->second;
}
