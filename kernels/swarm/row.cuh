// A row of cities (a tour, its inverse or a velocity), handled in chunks of 64 places with one
// bit a place.
//
// On a GPU the rows of a warp's particles are interleaved place by place, and the kinds of row
// that fit share a word. An address then costs one multiply-add, neighbouring threads read
// neighbouring words of global memory, and each keeps to its own bank of shared memory whatever
// place it asks for. On a CPU a row is contiguous and padded to whole chunks for vector loads.
#pragma once
#include "common/lanes.cuh"
#include "common/slice.cuh"

constexpr int CHUNK = 64;
constexpr int ROW_KINDS = 4;  // of a particle
// What a pass over a row spends of a slice's budget.
constexpr int PLACE_STEPS = 2;
constexpr int CHUNK_STEPS = CHUNK * PLACE_STEPS;

DEVICE int chunks_of(int cities) { return (cities + CHUNK - 1) / CHUNK; }

// The bits of a chunk that stand for places under `place`.
DEVICE u64 places_under(int place, int chunk) {
    const int count = greater(place - chunk * CHUNK, 0);
    return ((1ULL << (count & (CHUNK - 1))) - 1) | -(u64)(count >= CHUNK);
}

#if ON_GPU

template <class City> struct Row {
    u8* first;
    u32 step;  // in bytes

    DEVICE static Row contiguous(void* places) { return {(u8*)places, sizeof(City)}; }
    DEVICE static Row of_particle(u32* rows, u32 words_each, u32 particles, u32 particle,
                                  int kind) {
        constexpr u32 KINDS_PER_WORD = 4 / sizeof(City);
        const u32 leader = particle / LANES * LANES;
        const u32 lanes = lesser(particles - leader, (u32)LANES);
        u32* word = rows + leader * words_each + kind / KINDS_PER_WORD * lanes + particle % LANES;
        return {(u8*)word + kind % KINDS_PER_WORD * sizeof(City),
                lanes * ROW_KINDS * (u32)sizeof(City)};
    }
    DEVICE City& operator[](u32 place) const { return *(City*)(first + place * step); }
};

struct Bits {
    u64* chunks;
    u32 step;

    DEVICE Bits(u64* chunks, u32 step) : chunks(chunks), step(step) {}
    DEVICE u64& operator[](u32 chunk) const { return chunks[chunk * step]; }
};

template <class City> DEVICE u64 differing(Row<City> a, Row<City> b, int chunk, int cities) {
    const auto half = [&](int first) {
        u32 bits = 0;
        UNROLL(4)
        for (int place = lesser(first + CHUNK / 2, cities) - 1; place >= first; --place)
            bits = 2 * bits + (a[place] != b[place]);
        return bits;
    };
    return (u64)half(chunk * CHUNK + CHUNK / 2) << 32 | half(chunk * CHUNK);
}

// Calls visit(place) for each bit, lowest first. A GPU's registers hold 32 bits.
template <class Visit> DEVICE void for_each_place(u64 bits, int chunk, Visit visit) {
    UNROLL(1)
    for (u32 first = chunk * CHUNK; bits; bits >>= 32, first += 32)
        for (u32 half = bits; half; half &= half - 1) visit(first + __ffs(half) - 1);
}

#else

template <class City> struct Row {
    City* places;

    DEVICE static Row contiguous(void* places) { return {(City*)places}; }
    DEVICE static Row of_particle(u32* rows, u32 words_each, u32, u32 particle, int kind) {
        return contiguous(rows + particle * words_each + kind * (words_each / ROW_KINDS));
    }
    DEVICE City& operator[](u64 place) const { return places[place]; }
};

struct Bits {
    u64* chunks;

    DEVICE Bits(u64* chunks, u32) : chunks(chunks) {}
    DEVICE u64& operator[](u64 chunk) const { return chunks[chunk]; }
};

#include "swarm/row_vectors.cuh"

template <class City> DEVICE u64 differing(Row<City> a, Row<City> b, int chunk, int cities) {
    return unequal_places(&a[chunk * CHUNK], &b[chunk * CHUNK]) & places_under(cities, chunk);
}

template <class Visit> DEVICE void for_each_place(u64 bits, int chunk, Visit visit) {
    for (; bits; bits &= bits - 1) visit(chunk * CHUNK + lowest_bit(bits));
}

#endif

template <class City> DEVICE void copy_places(Row<City> to, Row<City> from, int chunk, u64 bits) {
#ifdef HAS_MASKED_STORES
    masked_copy(&to[chunk * CHUNK], &from[chunk * CHUNK], bits);
#else
    for_each_place(bits, chunk, [&](u32 place) { to[place] = from[place]; });
#endif
}

template <class City> DEVICE void copy_row(Row<City> to, Row<City> from, Range places) {
    for (int place = places.first; place < places.end; ++place) to[place] = from[place];
}
