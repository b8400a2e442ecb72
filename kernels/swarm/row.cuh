// A row of cities (a tour, its inverse or a velocity), handled in chunks of 64 places with one
// bit a place.
//
// On a GPU the rows of a swarm are interleaved word by word: neighbouring threads read
// neighbouring words of global memory, and each keeps to its own bank of shared memory whatever
// place it asks for. On a CPU a row is contiguous and padded to whole chunks for vector loads.
#pragma once
#include "common/platform.cuh"

constexpr int CHUNK = 64;

DEVICE int chunks_of(int cities) { return (cities + CHUNK - 1) / CHUNK; }

// The bits of a chunk that stand for places under `place`.
DEVICE u64 places_under(int place, int chunk) {
    const int count = greater(place - chunk * CHUNK, 0);
    return ((1ULL << (count & (CHUNK - 1))) - 1) | -(u64)(count >= CHUNK);
}

#if ON_GPU

template <class City> struct Row {
    static constexpr u32 PER_WORD = 4 / sizeof(City);
    u32* words;
    u32 step;

    DEVICE Row(u32* words, u32 step) : words(words), step(step) {}
    DEVICE u32& word(u32 place) const { return words[place / PER_WORD * step]; }
    DEVICE City& operator[](u32 place) const { return ((City*)&word(place))[place % PER_WORD]; }
};

struct Bits {
    u64* chunks;
    u32 step;

    DEVICE Bits(u64* chunks, u32 step) : chunks(chunks), step(step) {}
    DEVICE u64& operator[](u32 chunk) const { return chunks[chunk * step]; }
};

template <class City> DEVICE u64 differing(Row<City> a, Row<City> b, int chunk, int cities) {
    const int first = chunk * CHUNK, count = lesser(CHUNK, cities - first);
    u64 bits = 0;
    // Only bytes may be read as whole words without breaking the aliasing rules.
    if constexpr (sizeof(City) == 1) {
        for (int i = 0; i < count; i += 4) {
            const u32 unequal = __vcmpne4(a.word(first + i), b.word(first + i));
            bits |= (u64)((unequal & 0x08040201u) * 0x01010101u >> 24) << i;
        }
    } else {
        for (int i = 0; i < count; ++i) bits |= (u64)(a[first + i] != b[first + i]) << i;
    }
    return bits & places_under(cities, chunk);
}

#else

template <class City> struct Row {
    City* places;

    DEVICE Row(u32* words, u32) : places((City*)words) {}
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

#endif

template <class City> DEVICE void copy_places(Row<City> to, Row<City> from, int chunk, u64 bits) {
#ifdef HAS_MASKED_STORES
    masked_copy(&to[chunk * CHUNK], &from[chunk * CHUNK], bits);
#else
    for (; bits; bits &= bits - 1) {
        const int place = chunk * CHUNK + lowest_bit(bits);
        to[place] = from[place];
    }
#endif
}

template <class City> DEVICE void copy_row(Row<City> to, Row<City> from, int cities) {
    for (int place = 0; place < cities; ++place) to[place] = from[place];
}
