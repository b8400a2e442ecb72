// The baselines: annealing, a genetic algorithm and two ant colonies. One warp per run. It takes
// the particles in turn, and its lanes share the work on each. methods/baselines/job.py lays this
// out.
//
// A run can stop between any two pieces of work, and its record says where it goes on. A `Budget`
// is told of the work that is done, and says when to stop.
#pragma once
#include "improve/plain_moves.cuh"

enum Baseline { ANNEALING, GENETIC, COLONY_SYSTEM, MAX_MIN_COLONY };
enum BaselineStage { SHUFFLING, LAYING_TRAILS, MOVING, IMPROVING, COMPARING };

struct BaselineInstance {
    WeightData weights;
    const i32* first_tour;     // a tour to begin from, or null
    ReadOnly<i32> neighbours;  // [city][width], lightest first
    ReadOnly<i64> neighbour_weights;
    ReadOnly<f64> visibilities;  // [from][to]: an arc's closeness to the power beta
    i64 locked_sum;              // of the weights of the locked edges
    f64 first_temperature;       // as a weight
    f64 usual_length;            // the unit in which trails measure a tour
    f64 least_trail_share;       // of the greatest, in a MAX-MIN colony
    i32 trials;                  // at each temperature
    i32 width;
    i32 is_directed;
};

struct BaselineRecord {
    i64 diversity;
    f64 temperature;
    PlainCursor plain;
    i32 has_started;
    i32 stage;
    i32 particle;
    i32 step;    // of that particle, or of all
    i32 leader;  // of the last iteration
};

struct BaselineBatch {
    RunData runs;
    const u64* instances;  // BaselineInstance
    u64* records;          // [run] BaselineRecord
    u32* tours;            // [run][layer][particle][place]. Each method says what its layers hold.
    i64* lengths;          // [run][layer][particle]
    u32* work;             // [run][2][place]
    i64* reversal_costs;   // [run][place + 1]
    f64* trails;           // [run][pheromone, then an arc's whole attraction][from][to]
    f64 cooling;
    f64 alpha;
    f64 evaporation;
    f64 local_evaporation;
    i64 crossover;  // these three are chances, times 2^32
    i64 mutation;
    i64 q0;
    i32 method;
    i32 particles;
    i32 temperatures;
    i32 local_search;
};

// All that one run needs.
template <class Weights> struct BaselineJob : BaselineBatch, BaselineInstance {
    const Run run;
    const Weights weight;
    const i64 index;
    const int cities;

    DEVICE BaselineJob(const BaselineBatch& batch, const BaselineInstance& instance, int index)
        : BaselineBatch(batch),
          BaselineInstance(instance),
          run(batch.runs, index),
          weight(instance.weights),
          index(index),
          cities(instance.weights.cities) {}

    DEVICE u32 iteration() const { return run.status[ITERATIONS_DONE] + 1; }
    DEVICE RandomStream stream(u32 particle) const { return {run.seed, iteration(), particle}; }
    DEVICE i64 row(int layer, int particle) const {
        return (2 * index + layer) * particles + particle;
    }
    DEVICE u32* tour(int layer, int particle) const {
        return tours + row(layer, particle) * runs.places;
    }
    DEVICE i64& length(int layer, int particle) const { return lengths[row(layer, particle)]; }
    DEVICE u32* scratch() const { return work + 2 * index * runs.places; }
    DEVICE int after(int place) const { return place + 1 == cities ? 0 : place + 1; }
    DEVICE int before(int place) const { return (place ? place : cities) - 1; }

    // These are for all lanes.

    DEVICE void set_length(int layer, int particle, i64 value) const {
        sync_lanes();
        if (lane() == 0) length(layer, particle) = value;
        sync_lanes();
    }

    DEVICE void measure(int layer, int particle) const {
        const u32* order = tour(layer, particle);
        sync_lanes();
        i64 sum = 0;
        for (int place = lane(); place < cities; place += LANES)
            sum += weight(order[place], order[after(place)]);
        set_length(layer, particle, sum_lanes(sum));
    }

    template <class To, class From> DEVICE void copy(To* to, const From* from) const {
        sync_lanes();
        for (int place = lane(); place < cities; place += LANES) to[place] = from[place];
        sync_lanes();
    }
};

// Both ends are included. For all lanes.
DEVICE void reverse_places(u32* tour, int low, int high) {
    sync_lanes();
    for (int i = lane(); low + i < high - i; i += LANES) {
        const u32 city = tour[low + i];
        tour[low + i] = tour[high - i];
        tour[high - i] = city;
    }
    sync_lanes();
}
