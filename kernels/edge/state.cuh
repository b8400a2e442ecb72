// The state of the edge strategy: the paper's operators carried over to edges, which amounts to
// Nagata and Kobayashi's edge assembly crossover. docs/edge.md gives the rules.
//
// No rule depends on where a tour's array begins or which way it runs, so the NumPy reference is
// free to keep tours in a plainer form.
#pragma once
#include "common/lanes.cuh"
#include "common/random.cuh"
#include "common/runs.cuh"
#include "common/weights.cuh"

constexpr int COUNT_SLOTS = 16;  // edge counters per city: one cache line

enum Stage { UNBUILT, POLISHING, MOVED, WAITING };

struct ParticleRecord {
    i64 length;
    i32 stage;
    i32 guide;
    i32 queue_head;
    i32 queue_size;
    i32 changed_edges;  // removed in this iteration, and as many added
    i32 differences;    // cities whose edges differ from the guide's
};

struct SwarmRecord {
    i64 shortest;  // in this swarm, which a restart replaces
    i32 size;
    i32 started;  // particles that have a tour
    i32 idle;     // iterations since `shortest` fell
    i32 still;    // iterations since any particle moved
    i32 round;
};

struct EdgeJob {
    WeightData weights;
    RunData runs;
    const i32* neighbours;  // [city][width], lightest first
    const i64* neighbour_weights;
    const i32* entropy;  // [round][count]: what an edge held that often adds to the entropy
    const i32* sizes;    // [round]; the last round repeats
    i64* swarms;         // [run] SwarmRecord
    i64* records;        // [run][capacity] ParticleRecord
    u32* tours;          // [run][capacity][order, place of each city, 2 links a city]
    i32* changes;        // [run][capacity][2 * max_cuts edges]
    i32* counts;         // [run][city][COUNT_SLOTS]
    i32* scratch;        // [worker][scratch_words]
    i64 scratch_words;
    i32 width;
    i32 rounds;
    i32 capacity;
    i32 restarts;
    i32 candidates;
    i32 max_cycle;  // the most edges that a velocity may remove
    i32 max_cuts;
    i32 patience;
    i32 scan_radius;
    i32 polish_budget;
};

template <class City> struct Tour {
    City* order;
    City* place_of;
    City* links;  // each city's two neighbours, the lower first
    int cities;

    DEVICE int after(int place) const { return place + 1 == cities ? 0 : place + 1; }
    DEVICE int before(int place) const { return (place ? place : cities) - 1; }
    DEVICE int wrapped(int place) const {
        return place < 0 ? place + cities : place >= cities ? place - cities : place;
    }
    DEVICE int beside(int city, bool forward) const {
        return order[forward ? after(place_of[city]) : before(place_of[city])];
    }
    DEVICE void put(int place, int city) const {
        order[place] = (City)city;
        place_of[city] = (City)place;
    }
    DEVICE void link(int city) const {
        const int a = beside(city, false), b = beside(city, true);
        links[2 * city] = (City)lesser(a, b);
        links[2 * city + 1] = (City)greater(a, b);
    }
};

template <class City> struct EdgeSwarm {
    const EdgeJob& job;
    int run;

    DEVICE i64 index(int particle) const { return (i64)run * job.capacity + particle; }
    DEVICE SwarmRecord& record() const { return ((SwarmRecord*)job.swarms)[run]; }
    DEVICE ParticleRecord& record(int particle) const {
        return ((ParticleRecord*)job.records)[index(particle)];
    }
    DEVICE Tour<City> tour(int particle) const {
        const i64 cities = job.weights.cities;
        City* base = (City*)job.tours + index(particle) * 4 * cities;
        return {base, base + cities, base + 2 * cities, (int)cities};
    }
    DEVICE i32* changes(int particle) const {
        return job.changes + index(particle) * 4 * job.max_cuts;
    }
    DEVICE i32* counts() const { return job.counts + (i64)run * job.weights.cities * COUNT_SLOTS; }

    // How many particles hold an edge. Edges to a city's nearest neighbours have a counter each;
    // the rare others share the remaining ones, so no n x n table is needed.
    DEVICE i32* count(int a, int b) const {
        constexpr int OWN = 10;
        const int low = lesser(a, b), high = greater(a, b);
        const i32* near = job.neighbours + (i64)low * job.width;
        int slot = OWN + high % (COUNT_SLOTS - OWN);
        for (int rank = lesser(job.width, OWN) - 1; rank >= 0; --rank)
            slot = near[rank] == high ? rank : slot;
        return counts() + low * COUNT_SLOTS + slot;
    }

    // The particles that the coming iteration starts: one at first, for an early answer.
    DEVICE int wave_end() const {
        const SwarmRecord& swarm = record();
        return swarm.started || swarm.round ? swarm.size : 1;
    }
};
