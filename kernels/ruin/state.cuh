// Where ruin and recreate keeps its state. A particle is one annealing chain, and a row of the
// matrix. methods/ruin/plan.py works out the integers, and methods/ruin/job.py lays them
// out.
//
// City 0 is the depot: its row of costs leaves the start, and its column reaches the end. Each
// route is a ring of nodes through a depot node of its own. Nodes 0 to routes - 1 are those, and
// the stops follow.
#pragma once
#include "common/lanes.cuh"
#include "common/runs.cuh"
#include "common/slice.cuh"

constexpr int FORBIDDEN_COST = 1 << 30;
constexpr int COST_BITS = 26;      // no other cost has more
constexpr int PRICE_BITS = 8;      // of a price's fraction; a penalty of 1 << PRICE_BITS is 1
constexpr i64 BROKEN = 1LL << 60;  // a score from here on counts faults, and is no length
constexpr int SORT_KINDS = 4;
// What is spent of a slice's budget on changing a node, and on pricing a place.
constexpr int NODE_STEPS = 2, PRICE_STEPS = 8;

struct City {
    i64 opens;
    i64 closes;
    i64 service;
    i64 demand;
};

struct Node {
    i32 next;
    i32 previous;
    i32 route;  // or -1 while the stop is removed
    i32 leg;    // the cost to the next
    i32 is_saved;
    i32 place;   // on its route, counted from the depot; only stretch exchanges keep it
    i64 leaves;  // the earliest time at which its service ends, after any time warp
    i64 latest;  // the last arrival that adds no time warp from here on
    i64 warp;    // by how much it is reached too late
    i64 length;  // of the route, in a depot's node
    i64 load;
};

// Sums over all routes of a particle.
struct Totals {
    i64 length;
    i64 warp;
    i64 overload;
    i64 forbidden;    // arcs
    i64 first_empty;  // route, or the number of routes if all are used
};

struct ChainRecord {
    Totals totals;
    i64 energy;
    i64 best_score;
    i64 best_length;
    i32 moves_on_time;  // of this iteration
    i32 moves_in_capacity;
};

// What the particles of a run share.
struct Cooling {
    i64 temperature;
    i64 warp_penalty;
    i64 load_penalty;
    i64 goal;       // routes that are longer pay for the square of the excess
    f64 steepness;  // or 0 if the total is minimised
    i64 best_length;
    i32 iterations;  // of this round
    i32 done;
};

struct RuinInstance {
    const i32* costs;       // [from][to]; they are the travel times too
    const i32* costs_into;  // [to][from]
    const i64* city_data;   // City
    const i32* neighbours;  // [city][width]: in turn a good predecessor and a good successor
    const i32* sort_keys;   // [SORT_KINDS][city]
    const u32* precedes;    // [earlier][later] as bits, closed under transitivity; or null
    const u32* follows;     // [later][earlier]
    const i32* partners;    // rings of the cities that precedence keeps on one route
    i64 capacity;
    i32 cities;
    i32 routes;
    i32 width;
    i32 is_timed;
    i32 is_balanced;
};

struct RuinBatch {
    RunData runs;
    const u64* instances;    // RuinInstance
    const i32* round_plans;  // [run]: the iterations of the round to begin, or 0
    i64* coolings;           // [run]
    i64* records;            // [run][particle]
    i64* matrix;             // [run][particle][node]
    i64* journals;           // the same: the nodes as they were before this move
    i32* lists;              // [run][particle][LIST_KINDS][node]
    i32 particles;
    i32 moves;  // of each particle in an iteration
};

enum ListKind { BEST_NEXTS, SAVED_NODES, REMOVED_NODES, WORK_LIST, LIST_KINDS };

// All that one run needs.
struct RuinJob : RuinBatch, RuinInstance {
    int run, nodes;

    DEVICE RuinJob(const RuinBatch& batch, int run)
        : RuinBatch(batch),
          RuinInstance(((const RuinInstance*)batch.instances)[batch.runs.instance_of[run]]),
          run(run),
          nodes(cities - 1 + routes) {}

    DEVICE i64 row(int particle) const { return (i64)run * particles + particle; }
    DEVICE Cooling& cooling() const { return ((Cooling*)coolings)[run]; }
    DEVICE ChainRecord& record(int particle) const {
        return ((ChainRecord*)records)[row(particle)];
    }
    DEVICE Node* nodes_of(int particle) const {
        return (Node*)matrix + row(particle) * runs.places;
    }
    DEVICE i32* list(int particle, ListKind kind) const {
        return lists + (row(particle) * LIST_KINDS + kind) * runs.places;
    }

    DEVICE int city_of(int node) const { return greater(node - routes + 1, 0); }
    DEVICE int node_of(int city) const { return city + routes - 1; }
    DEVICE const City& city(int node) const { return ((const City*)city_data)[city_of(node)]; }
    DEVICE int cost(int from, int to) const { return costs[city_of(from) * cities + city_of(to)]; }
    DEVICE int neighbour(int node, int rank) const {
        return node_of(neighbours[city_of(node) * width + rank]);
    }
    DEVICE int partner(int node) const { return node_of(partners[city_of(node)]); }
    DEVICE bool has_bit(const u32* table, int row_node, int node) const {
        const int city = city_of(node);
        return table[city_of(row_node) * ((cities + 31) / 32) + city / 32] >> city % 32 & 1;
    }
};
