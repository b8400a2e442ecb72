// Each operator of the paper's swarm as a batched kernel of its own, a thread per particle, so
// that it can be checked alone. Rows are contiguous and padded to whole chunks; in a velocity,
// -1 is an empty slot. Results replace `rows`.
// Prebuilt for the x86-64 levels: 1
#include "swarm/particle.cuh"

struct OperatorJob {
    WeightData weights;
    AntData ant;
    i32* rows;
    i32* others;       // the second operand
    i32* places;       // scratch, shaped like rows
    u64* bits;         // [particle][chunk]: the coins of a merge, and otherwise scratch
    const u32* words;  // [particle][4]: two places, or the ant's four draws
    ReadOnly<i32> neighbours;
    i32 width;
    i32 particles;
    i32 cities;
};

struct Operands {
    int cities, chunks;
    Row<i32> row, other, place_of;
    Bits bits;
    Words words;

    DEVICE Operands(const OperatorJob& job, u64 particle)
        : cities(job.cities),
          chunks(chunks_of(cities)),
          row(Row<i32>::contiguous(job.rows + particle * chunks * CHUNK)),
          other(Row<i32>::contiguous(job.others + particle * chunks * CHUNK)),
          place_of(Row<i32>::contiguous(job.places + particle * chunks * CHUNK)),
          bits(job.bits + particle * chunks, 1),
          words(((const Words*)job.words)[particle]) {}

    DEVICE Position<i32> position() const {
        for (int place = 0; place < cities; ++place) place_of[row[place]] = place;
        return {row, place_of};
    }

    DEVICE u64 set_slots(Row<i32> velocity, int chunk) const {
        u64 set = 0;
        for (int i = 0; i < lesser(CHUNK, cities - chunk * CHUNK); ++i)
            set |= (u64)(velocity[chunk * CHUNK + i] >= 0) << i;
        return set;
    }

    DEVICE void keep_slots(u64 set, int chunk) const {
        for (int i = 0; i < CHUNK; ++i)
            if (!(set >> i & 1)) row[chunk * CHUNK + i] = -1;
    }
};

#if ON_GPU
#define BATCHED(name)                                                           \
    DEVICE void name##_one(const OperatorJob& job, const Operands& in);         \
    KERNEL name(OperatorJob job) {                                              \
        const int particle = blockIdx.x * blockDim.x + threadIdx.x;             \
        if (particle < job.particles) name##_one(job, Operands(job, particle)); \
    }                                                                           \
    DEVICE void name##_one(const OperatorJob& job, const Operands& in)
#else
#define BATCHED(name)                                                   \
    DEVICE void name##_one(const OperatorJob& job, const Operands& in); \
    EXPORT void name(const OperatorJob* job) {                          \
        for (int particle = 0; particle < job->particles; ++particle)   \
            name##_one(*job, Operands(*job, particle));                 \
    }                                                                   \
    DEVICE void name##_one(const OperatorJob& job, const Operands& in)
#endif

BATCHED(batched_subtract) {
    for (int chunk = 0; chunk < in.chunks; ++chunk)
        in.keep_slots(subtract(in.row, in.other, chunk, in.cities), chunk);
}

BATCHED(batched_window) {
    const Window window = {(int)in.words.a, (int)in.words.b};
    for (int chunk = 0; chunk < in.chunks; ++chunk)
        in.keep_slots(mask_window(in.set_slots(in.row, chunk), window, chunk, in.cities), chunk);
}

BATCHED(batched_merge) {
    for (int chunk = 0; chunk < in.chunks; ++chunk) {
        const u64 coins = in.bits[chunk];
        in.bits[chunk] = in.set_slots(in.row, chunk);
        merge<i32>({in.row, in.bits}, in.other, in.set_slots(in.other, chunk), chunk, coins);
        in.keep_slots(in.bits[chunk], chunk);
    }
}

BATCHED(batched_apply) {
    const Position<i32> x = in.position();
    for (int chunk = 0; chunk < in.chunks; ++chunk)
        apply(x, in.other, in.set_slots(in.other, chunk), chunk);
}

BATCHED(batched_reverse) {
    Whole whole;
    reverse(in.row, in.words.a, in.words.b, whole);
}

BATCHED(batched_ant_move) {
    Whole whole;
    EdgeScan scan;
    ant_move(in.position(), WideTable(job.weights), job.ant, job.neighbours, job.width, in.cities,
             in.words, whole, scan);
}

BATCHED(batched_nearest_move) {
    Whole whole;
    ListCursor cursor;
    nearest_move(in.position(), in.bits, WideTable(job.weights), job.neighbours, job.width,
                 in.cities, whole, cursor);
}

// The two below leave their number in the particle's first chunk of `bits`.
BATCHED(batched_length) {
    in.bits[0] = measure_and_index<i32>({in.row, in.place_of}, WideTable(job.weights), in.cities,
                                        {0, in.cities});
}

BATCHED(batched_diversity) {
    in.bits[0] = disagreements(in.row, in.other, in.place_of, in.cities, {0, in.chunks});
}
