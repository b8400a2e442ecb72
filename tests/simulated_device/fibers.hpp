// CUDA's execution model on one CPU thread. Each thread of a block is a fiber that runs until it
// meets a barrier or a warp operation. Included before an unmodified kernel source.
#include <math.h>
#include <ucontext.h>

#include <algorithm>
#include <cstdint>
#include <cstdlib>
#include <cstring>
#include <numeric>
#include <random>
#include <utility>
#include <vector>
#ifdef __SANITIZE_ADDRESS__
#include <sanitizer/asan_interface.h>
#else
#define ASAN_POISON_MEMORY_REGION(start, size)
#define ASAN_UNPOISON_MEMORY_REGION(start, size)
#endif

#define __CUDACC_RTC__
#define __global__
#define __device__
#define __shared__
#define __grid_constant__
#define __forceinline__ inline
#define __noinline__
#define __launch_bounds__(...)

struct Index {
    unsigned x;
};
static Index threadIdx, blockIdx, blockDim, gridDim;

constexpr size_t SHARED_CAPACITY = 256 << 10;
alignas(16) unsigned long long shared_memory[SHARED_CAPACITY / 8];

namespace simulator {

constexpr size_t STACK_BYTES = 128 << 10;
constexpr unsigned char GARBAGE = 0xA5;
enum Order { FORWARD, REVERSE, SHUFFLED };

#if defined(__x86_64__) && !defined(__SANITIZE_ADDRESS__)
// swapcontext makes two system calls, and this is some fifty times quicker.
struct Context {
    void* stack;
};
extern "C" void switch_stacks(Context* from, Context* to);
asm(".text\n.hidden switch_stacks\n.globl switch_stacks\nswitch_stacks:\n"
    "push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15\n"
    "mov %rsp, (%rdi); mov (%rsi), %rsp\n"
    "pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret\n");
static void make(Context* context, char* stack, void (*entry)()) {
    void** top = (void**)(stack + STACK_BYTES) - 2;
    *top = (void*)entry;
    context->stack = top - 6;
}
#else
struct Context {
    ucontext_t state;
};
static void switch_stacks(Context* from, Context* to) {
    // Not swapcontext, whose sanitizer wrapper clears a whole stack's shadow at every switch.
    volatile bool resumed = false;
    getcontext(&from->state);
    if (resumed) return;
    resumed = true;
    setcontext(&to->state);
}
static void make(Context* context, char* stack, void (*entry)()) {
    ASAN_UNPOISON_MEMORY_REGION(stack, STACK_BYTES);
    getcontext(&context->state);
    context->state.uc_stack = {stack, 0, STACK_BYTES};
    makecontext(&context->state, entry, 0);
}
#endif

struct Barrier {
    unsigned arrived = 0, generation = 0;
    int line = 0;
    unsigned long long values[2][32];
};

struct Fiber {
    Context context;
    Barrier* awaited;
    unsigned generation;
    bool done;
};

static Context scheduler;
static std::vector<Fiber> fibers;
static std::vector<Barrier> warps;
static Barrier block;
static void (*body)(void**);
static void** arguments;
static const char* violation;

static void meet(Barrier& barrier, unsigned members, int line) {
    Fiber& self = fibers[threadIdx.x];
    if (barrier.arrived && barrier.line != line) violation = "threads met at different barriers";
    barrier.line = line;
    self.awaited = &barrier;
    self.generation = barrier.generation;
    if (++barrier.arrived == members) {
        barrier.arrived = 0;
        ++barrier.generation;
    }
    switch_stacks(&self.context, &scheduler);
}

// Every lane posts a value and gets all 32 back.
static const unsigned long long* exchange(unsigned mask, unsigned long long value, int line) {
    if (mask != 0xffffffffu) violation = "only whole warps are simulated";
    Barrier& warp = warps[threadIdx.x / 32];
    unsigned long long* values = warp.values[warp.generation % 2];
    values[threadIdx.x % 32] = value;
    meet(warp, 32, line);
    return values;
}

static void fiber_main() {
    body(arguments);
    fibers[threadIdx.x].done = true;
    switch_stacks(&fibers[threadIdx.x].context, &scheduler);
}

static std::mt19937 shuffler(1);

static std::vector<unsigned> ordered(unsigned count, int order) {
    std::vector<unsigned> indices(count);
    std::iota(indices.begin(), indices.end(), 0);
    if (order == REVERSE) std::reverse(indices.begin(), indices.end());
    if (order == SHUFFLED) std::shuffle(indices.begin(), indices.end(), shuffler);
    return indices;
}

static void run_block(int order) {
    static std::vector<char*> stacks;
    while (stacks.size() < blockDim.x) stacks.push_back((char*)aligned_alloc(64, STACK_BYTES));
    fibers.assign(blockDim.x, {});
    warps.assign((blockDim.x + 31) / 32, {});
    block = {};
    for (unsigned i = 0; i < blockDim.x; ++i) make(&fibers[i].context, stacks[i], fiber_main);
    std::vector<unsigned> turns = ordered(blockDim.x, order);
    for (unsigned live = blockDim.x; live && !violation;) {
        bool progressed = false;
        if (order == SHUFFLED) std::shuffle(turns.begin(), turns.end(), shuffler);
        for (unsigned thread : turns) {
            Fiber& fiber = fibers[thread];
            if (fiber.done || (fiber.awaited && fiber.awaited->generation == fiber.generation))
                continue;
            threadIdx.x = thread;
            switch_stacks(&scheduler, &fiber.context);
            progressed = true;
            live -= fiber.done;
        }
        if (!progressed) violation = "deadlock: some threads never reach a barrier";
    }
}

template <class... Parameters, size_t... I>
void call(void (*kernel)(Parameters...), void** values, std::index_sequence<I...>) {
    kernel(*(Parameters*)values[I]...);
}

template <class... Parameters> void call(void (*kernel)(Parameters...), void** values) {
    call(kernel, values, std::index_sequence_for<Parameters...>());
}

}  // namespace simulator

// Returns what went wrong, or null.
extern "C" const char* simulate(void (*body)(void**), void** arguments, unsigned blocks,
                                unsigned threads, unsigned shared, int order) {
    using namespace simulator;
    simulator::body = body;
    simulator::arguments = arguments;
    violation = nullptr;
    gridDim.x = blocks;
    blockDim.x = threads;
    unsigned char* bytes = (unsigned char*)shared_memory;
    const size_t guard = std::min<size_t>(1024, SHARED_CAPACITY - shared);
    for (unsigned index : ordered(blocks, order)) {
        blockIdx.x = index;
        memset(bytes, GARBAGE, shared + guard);
        ASAN_POISON_MEMORY_REGION(bytes + shared, SHARED_CAPACITY - shared);
        run_block(order);
        ASAN_UNPOISON_MEMORY_REGION(bytes, SHARED_CAPACITY);
        if ((size_t)std::count(bytes + shared, bytes + shared + guard, GARBAGE) != guard)
            violation = "a write past the end of shared memory";
        if (violation) break;
    }
    return violation;
}

inline void __syncthreads(int line = __builtin_LINE()) {
    simulator::meet(simulator::block, blockDim.x, line);
}
inline void __syncwarp(int line = __builtin_LINE()) { simulator::exchange(~0u, 0, line); }
template <class T> T __shfl_sync(unsigned mask, T value, int lane, int line = __builtin_LINE()) {
    unsigned long long bits = 0;
    memcpy(&bits, &value, sizeof value);
    memcpy(&value, simulator::exchange(mask, bits, line) + lane % 32, sizeof value);
    return value;
}
inline unsigned __ballot_sync(unsigned mask, int holds, int line = __builtin_LINE()) {
    const unsigned long long* votes = simulator::exchange(mask, holds != 0, line);
    unsigned ballot = 0;
    for (int lane = 0; lane < 32; ++lane) ballot |= (unsigned)votes[lane] << lane;
    return ballot;
}
inline int __ffsll(long long bits) { return __builtin_ffsll(bits); }
inline int __popcll(unsigned long long bits) { return __builtin_popcountll(bits); }
inline unsigned long long __umul64hi(unsigned long long a, unsigned long long b) {
    return (unsigned __int128)a * b >> 64;
}
inline unsigned __vcmpne4(unsigned a, unsigned b) {
    unsigned result = 0;
    for (int shift = 0; shift < 32; shift += 8)
        if ((a ^ b) >> shift & 0xff) result |= 0xffu << shift;
    return result;
}
inline int atomicAdd(int* counter, int amount) {
    return std::exchange(*counter, *counter + amount);
}
