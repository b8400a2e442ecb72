// A warp's state, and an instruction as ptx/assembler.py encodes it.
#pragma once
#include <bit>
#include <cstdint>
#include <map>
#include <string>
#include <vector>

using u8 = uint8_t;
using u16 = uint16_t;
using u32 = uint32_t;
using u64 = uint64_t;
using i32 = int32_t;
using i64 = int64_t;

constexpr int LANES = 32;
constexpr u32 ALL_LANES = ~0u;

// Ends a launch. A race also names the instruction that came first.
struct Fault {
    std::string what;
    int earlier_pc = -1;
};

struct Warp;
struct Instruction;
struct Memory;
using Handler = void (*)(Warp&, const Instruction&, u32 lanes);
using Handlers = std::map<std::string, Handler>;

struct Instruction {
    Handler run;
    i32 operands[6];  // register numbers, the outputs first; constants have registers too
    i32 outputs;
    i32 guard;  // a predicate register, or 0
    u32 guard_flip;
    i32 space, elements, offset;  // of a memory access
    i32 jump, rejoin;             // of a branch or a call
    i32 unit, is_jumped_to;
    float machine_instructions;
};

// Lanes that run together from `pc` until they meet the others at `rejoin`.
struct Path {
    int pc, rejoin;
    u32 lanes;
};

// A predicate keeps a bit for each lane in its first value.
struct alignas(64) Register {
    u64 values[LANES];
};

enum SpecialRegister { NO_REGISTER, THREAD_INDEX, BLOCK_INDEX, BLOCK_SIZE, GRID_SIZE, LANE_INDEX };

struct Warp {
    std::vector<Register> registers;
    std::vector<u8> stacks;  // each lane's local memory
    std::vector<Path> postponed;
    Path path;
    u32 lanes;  // those that exist: a block's last warp may be short
    bool at_barrier, done;
    Memory* memory;

    u64* values(int number) { return registers[number].values; }
    u32 predicate(int number) { return values(number)[0]; }
    void set_predicate(int number, u32 active, u32 bits) {
        values(number)[0] = (predicate(number) & ~active) | (bits & active);
    }
};

template <class Action> inline void for_lanes(u32 lanes, Action action) {
    for (; lanes; lanes &= lanes - 1) action(std::countr_zero(lanes));
}

// Registers hold 64 bits, and an instruction reads as many of them as its type has.
template <class T> inline T as(u64 bits) {
    if constexpr (std::is_same_v<T, double>) return std::bit_cast<double>(bits);
    else return (T)bits;
}

template <class T> inline u64 bits_of(T value) {
    if constexpr (std::is_same_v<T, double>) return std::bit_cast<u64>(value);
    else return (u64)value;
}

// Calls define(T(), suffix) for each of PTX's integer types of 16 bits or more.
template <class Define> void for_integers(Define define) {
    define(int16_t(), ".s16");
    define(u16(), ".u16");
    define(u16(), ".b16");
    define(i32(), ".s32");
    define(u32(), ".u32");
    define(u32(), ".b32");
    define(i64(), ".s64");
    define(u64(), ".u64");
    define(u64(), ".b64");
}

template <class Define> void for_bytes_and_integers(Define define) {
    define(int8_t(), ".s8");
    define(u8(), ".u8");
    define(u8(), ".b8");
    for_integers(define);
}
