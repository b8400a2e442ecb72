// Philox4x32-10 (Salmon, Moraes, Dror and Shaw, 2011). A draw depends only on its address,
// never on which thread asks or when. methods/common/philox.py is the NumPy twin.
#pragma once
#include "common/lanes.cuh"

enum Purpose : u32 {
    FOR_POSITION,
    FOR_VELOCITY,
    FOR_WINDOWS,
    FOR_KICK,
    FOR_MUTATION,
    FOR_COINS,  // three in a row, one for each merge of an iteration
    FOR_START = FOR_COINS + 3,
    FOR_AB_CYCLES,
    FOR_RING,
    FOR_CELLS,
    FOR_BRIDGES,
    FOR_LONG_BRIDGES,
    FOR_E_SETS,
    FOR_RUIN,
    FOR_BASELINES = FOR_CELLS,  // which have no other use for it
};

// A purpose that is served separately in many places, such as regions.
DEVICE u32 purpose_at(Purpose purpose, u32 place) { return purpose + 256 * place; }

struct Words {
    u32 a, b, c, d;
};

// The random numbers of one particle in one iteration.
struct RandomStream {
    u64 seed;
    u32 iteration, particle;

    DEVICE Words draw(u32 purpose, u32 block) const {
        Words x = {block, particle, iteration, purpose};
        u32 key0 = (u32)seed;
        u32 key1 = (u32)(seed >> 32);
        UNROLL(10)
        for (int round = 0; round < 10; ++round) {
            const u64 left = (u64)0xD2511F53u * x.a;
            const u64 right = (u64)0xCD9E8D57u * x.c;
            x = {(u32)(right >> 32) ^ x.b ^ key0, (u32)right, (u32)(left >> 32) ^ x.d ^ key1,
                 (u32)left};
            key0 += 0x9E3779B9u;
            key1 += 0xBB67AE85u;
        }
        return x;
    }
};

DEVICE int below(u32 word, int bound) { return (int)(((u64)word * (u32)bound) >> 32); }

// The words of one purpose, one after another. Where several lanes draw the same words, each of
// those SHARERS works out a different four of them.
template <int SHARERS> struct SharedSubstream {
    RandomStream rng;
    u32 purpose;
    u32 drawn = 0;
    Words words = {};

    DEVICE SharedSubstream(RandomStream rng, u32 purpose) : rng(rng), purpose(purpose) {}

    DEVICE_LARGE void refill() {
        words = rng.draw(purpose, drawn / (4 * SHARERS) * SHARERS + lane() % SHARERS);
    }

    DEVICE u32 next() {
        if (drawn % (4 * SHARERS) == 0) refill();
        const int holder = drawn++ / 4 % SHARERS;
        const u32 word = words.a;
        if (holder == lane() % SHARERS) words = {words.b, words.c, words.d, 0};
        return SHARERS == 1 ? word : from_lane(word, holder);
    }

    // Goes on as if `count` words had been drawn.
    DEVICE void seek(u32 count) {
        drawn = count - count % 4;
        if (drawn % (4 * SHARERS)) refill();
        while (drawn < count) next();
    }
};

typedef SharedSubstream<1> Substream;
typedef SharedSubstream<LANES> WarpSubstream;

DEVICE u32 lcg_step(u32 word) { return word * 747796405u + 2891336453u; }

// For a lone lane that draws often: one word of a purpose seeds a congruential generator.
// Only the high bits of its words are fit for use.
struct LcgSubstream {
    u32 word;

    DEVICE LcgSubstream(RandomStream rng, u32 purpose) : word(rng.draw(purpose, 0).a) {}

    DEVICE u32 next() { return word = lcg_step(word); }
};
