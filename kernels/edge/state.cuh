// The state of the edge strategy: the paper's operators carried over to edges, which amounts to
// Nagata and Kobayashi's edge assembly crossover. docs/edge.md gives the rules.
//
// A pass has two halves. First each region of each particle proposes moves against tours that
// stand still. Then each particle settles which of its moves to make, and makes them all at once.
//
// No rule depends on where a tour's array begins or which way it runs, so the NumPy reference is
// free to keep tours in a plainer form.
#pragma once
#include "common/lanes.cuh"
#include "common/random.cuh"
#include "common/runs.cuh"
#include "common/scratch.cuh"
#include "common/slice.cuh"
#include "common/weights.cuh"

constexpr int COUNT_SLOTS = 16;  // edge counters per city: one cache line
constexpr int OWN_SLOTS = 10;    // of those, each for the edge to one neighbour
constexpr int NO_TOUR = -1;

// A start goes from UNBUILT through POLISHING to MOVED. A tour with long edges is also kicked at
// those, once in its start and once in each iteration of kicks.
enum Stage { UNBUILT, POLISHING, MOVED, KICKING, FOLLOWING, KICKING_LONG_EDGES };

struct ParticleRecord {
    i64 length;
    i32 stage;
    i32 guide;
    i32 swapped;          // whether the order and its inverse have changed places
    i32 moves;            // made in this iteration
    i32 differences;      // cities whose edges differ from the guide's
    i32 long_ends;        // cities at a long edge, when they were last counted
    i32 passes_to_pause;  // of polishing, until its long edges are kicked
};

struct SwarmRecord {
    i64 shortest;  // in this swarm, which a restart replaces
    i32 size;
    i32 started;  // particles that have a tour
    i32 idle;     // iterations since `shortest` fell
    i32 still;    // iterations in a row in which hardly a particle moved
    i32 is_restart;
    i32 combines;  // whether its E-sets are of several AB-cycles yet
    i32 most_kicks;
    i32 kicks;      // iterations of them begun since the swarm converged
    i32 in_pass;    // on a GPU, whether it takes part in this pass
    i64 next_task;  // on a CPU, where a pass that was cut short goes on
};

// A round is the life of one swarm. The host plans each when the one before has ended.
struct RoundPlan {
    i32 size;   // 0 for a run that stays as it is
    i32 kicks;  // the most iterations of them
};

struct EdgeInstance {
    WeightData weights;
    const i32* first_tour;     // a tour to begin from; none if it is null or begins with NO_TOUR
    ReadOnly<i32> neighbours;  // the candidate lists: [city][width], lightest first
    ReadOnly<i64> neighbour_weights;
    ReadOnly<i32> orderings;  // [ordering][its cities, then each city's rank in it]
    i32 width;
    i32 deep_width;       // neighbours tried for a step's second new edge, after the first step
    i32 polishing_steps;  // the most in a Lin-Kernighan move
    i32 offspring;        // tried for each region of a particle in an iteration
    i32 regions;
    i32 region_size;  // the last may be smaller
    i32 blocks;       // which are larger regions, for E-sets of several AB-cycles
    i32 block_size;
    i32 proposal_rows;
    i32 max_ab_cycle;  // the most edges that an AB-cycle may remove
    i32 max_cuts;
    i32 merge_range;  // only cities this near a cut are tried for a merge
    i32 scan_radius;
    i32 ordering_count;
    i32 polishes_in_place;
    i32 kicks_long_edges;
    i32 potential_shift;  // the bits of their fractions, or -1 for kicks without potentials
};

struct EdgeBatch {
    RunData runs;
    const u64* instances;    // EdgeInstance
    const i32* round_plans;  // [run] RoundPlan
    ReadOnly<i32> entropy;   // [count]: what is lost when one more particle takes an edge
    i64* swarms;             // [run] SwarmRecord
    i64* records;            // [run][capacity] ParticleRecord
    u32* tours;              // [run][capacity][order, place of each city, 2 links a city]
    i32* proposals;          // [run][capacity][particle_rows][4], region by region
    i32* counts;             // [run][city][COUNT_SLOTS]
    i32* scratch;            // divided among the workers of either half of a pass
    i64 proposing_words;
    i64 settling_words;
    i32 capacity;  // the most particles of any swarm
    i32 particle_rows;
    i32 most_regions;
};

DEVICE SwarmRecord& swarm_record(const EdgeBatch& batch, int run) {
    return ((SwarmRecord*)batch.swarms)[run];
}

DEVICE ParticleRecord& particle_record(const EdgeBatch& batch, int run, int particle) {
    CHECK(0 <= particle && particle < batch.capacity);
    return ((ParticleRecord*)batch.records)[(i64)run * batch.capacity + particle];
}

// All that one run needs.
struct EdgeJob : EdgeBatch, EdgeInstance {
    DEVICE EdgeJob(const EdgeBatch& batch, int run)
        : EdgeBatch(batch),
          EdgeInstance(((const EdgeInstance*)batch.instances)[batch.runs.instance_of[run]]) {}

    DEVICE bool has_first_tour() const { return first_tour && first_tour[0] != NO_TOUR; }
};

struct Exchange {
    i32 removed[2], added[2];
};

// A row that heads the exchanges of a move. A size of 0 ends a region's moves.
struct Proposal {
    i64 gain;
    i32 size;
    i32 stands;  // not undone

    DEVICE Exchange* exchanges() { return (Exchange*)(this + 1); }
    DEVICE Proposal* next() { return this + 1 + size; }
};

template <class City> struct Tour {
    City* order;
    City* place_of;
    City* links;  // each city's two neighbours, the lower first
    int cities;

    DEVICE int after(int place) const { return place + 1 == cities ? 0 : place + 1; }
    DEVICE int before(int place) const { return (place ? place : cities) - 1; }
    // These two take a place modulo the cities. As an unsigned number, a negative one is huge.
    DEVICE int raised(int place) const {
        CHECK(-cities <= place && place < cities);
        return lesser<u32>(place, place + cities);
    }
    DEVICE int wrapped(int place) const {
        CHECK(-cities <= place && place < 2 * cities);
        return lesser<u32>(lesser<u32>(place, place + cities), place - cities);
    }
    DEVICE bool holds(int index) const { return (u32)index < (u32)cities; }
    DEVICE int beside(u32 city, bool forward) const {
        CHECK(holds(city) && holds(place_of[city]));
        return order[(u32)(forward ? after(place_of[city]) : before(place_of[city]))];
    }
    // The place that the edge between two cities follows.
    DEVICE int edge_place(int a, int b) const {
        CHECK(beside(a, false) == b || beside(a, true) == b);
        const int place = place_of[a];
        return (int)order[after(place)] == b ? place : before(place);
    }
    DEVICE void put(u32 place, u32 city) const {
        CHECK(holds(place) && holds(city));
        order[place] = (City)city;
        place_of[city] = (City)place;
    }
    DEVICE void link(int city) const {
        const int a = beside(city, false);
        const int b = beside(city, true);
        links[2 * city] = (City)lesser(a, b);
        links[2 * city + 1] = (City)greater(a, b);
    }
};

// Cities are numbered so that close numbers lie close, so a range of numbers is a region.
struct Region {
    int first, end;

    DEVICE Region(int first, int end) : first(first), end(end) {}
    // The part with this index, of parts that have `size` cities. It may be empty.
    DEVICE Region(const EdgeJob& job, int index, int size)
        : first(lesser((i64)index * size, (i64)job.weights.cities)),
          end(lesser(first + size, job.weights.cities)) {}
    DEVICE int size() const { return end - first; }
    DEVICE bool holds(int city) const { return (u32)(city - first) < (u32)size(); }
};

template <class City> struct EdgeSwarm {
    const EdgeJob& job;
    int run;

    DEVICE i64 index(int particle) const {
        CHECK(0 <= particle && particle < job.capacity);
        return (i64)run * job.capacity + particle;
    }
    DEVICE SwarmRecord& record() const { return swarm_record(job, run); }
    DEVICE ParticleRecord& record(int particle) const {
        return particle_record(job, run, particle);
    }
    DEVICE Tour<City> tour(int particle) const {
        const i64 cities = job.weights.cities;
        const i64 shift = record(particle).swapped ? cities : 0;
        City* base = (City*)job.tours + index(particle) * 4 * job.runs.places;
        return {base + shift, base + cities - shift, base + 2 * cities, (int)cities};
    }
    DEVICE Proposal* proposals(int particle, int region) const {
        return (Proposal*)job.proposals + index(particle) * job.particle_rows +
               region * job.proposal_rows;
    }
    DEVICE i32* counts() const { return job.counts + (i64)run * job.runs.places * COUNT_SLOTS; }

    // How many particles hold an edge. Edges to a city's nearest neighbours have a counter each;
    // the rare others share the remaining ones, so no n x n table is needed.
    DEVICE i32* count(int a, int b) const {
        const int low = lesser(a, b);
        const int high = greater(a, b);
        const ReadOnly<i32> near = job.neighbours + (i64)low * job.width;
        int slot = OWN_SLOTS + high % (COUNT_SLOTS - OWN_SLOTS);
        for (int rank = lesser(job.width, OWN_SLOTS) - 1; rank >= 0; --rank)
            slot = near[rank] == high ? rank : slot;
        return counts() + low * COUNT_SLOTS + slot;
    }

    DEVICE bool is_starting() const { return record().started < record().size; }

    // The particles that the coming iteration waits for: one at first, for an early answer.
    DEVICE int wave_end() const {
        const SwarmRecord& swarm = record();
        return swarm.started || swarm.is_restart ? swarm.size : 1;
    }
};

// A key's place among distinct keys once they are sorted. It vectorises, and lanes can share keys.
DEVICE int count_under(const i32* keys, int count, int key) {
    int under = 0;
    for (int i = 0; i < count; ++i) under += keys[i] < key;
    return under;
}

// Lists the cities of a region for which `holds`, in order. Returns how many. For all lanes.
template <class Test> DEVICE int list_where(Region region, i32* list, Test holds) {
    int count = 0;
#if ON_GPU
    for (int first = region.first; first < region.end; first += LANES) {
        const int city = first + lane();
        const u32 found = lanes_where(city < region.end && holds(city));
        if (found >> lane() & 1) list[count + lanes_before(found)] = city;
        count += count_bits(found);
    }
#else
    // Flags first, which vectorises; most runs of eight are then all zero.
    for (int first = region.first; first < region.end; first += 64) {
        u8 flags[64] = {};
        if (first + 64 <= region.end)
            for (i64 i = 0; i < 64; ++i) flags[i] = holds(first + i);
        else
            for (i64 i = 0; i < region.end - first; ++i) flags[i] = holds(first + i);
        for (u64 found = flag_bits(flags); found; found &= found - 1)
            list[count++] = first + lowest_bit(found);
    }
#endif
    sync_lanes();
    return count;
}
