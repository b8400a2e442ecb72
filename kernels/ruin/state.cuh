// Where ruin and recreate keeps its state. A particle is one annealing chain.
// methods/ruin/tables.py works out the numbers, and methods/ruin/job.py lays them out.
//
// The cities are the instance's rows, and one more that stands for "anywhere". Each route is a ring
// of nodes through a depot node of its own. A stop's node is its city, and the depot nodes follow.
// Lengths, times, loads and costs are whole numbers, so that their sums are exact.
#pragma once
#include "common/lanes.cuh"
#include "common/runs.cuh"
#include "common/slice.cuh"
#include "common/weights.cuh"

constexpr i64 NEVER = 1LL << 58;   // a limit that nothing reaches
constexpr i64 BROKEN = 1LL << 60;  // is added to the cost of routes that are no full answer
constexpr int MAX_DIMENSIONS = 4;  // of a load
constexpr int SUM_BITS = 50;       // of all lengths, times or loads together
constexpr int SORT_KINDS = 4;
// What is spent of a slice's budget on changing a node, and on pricing a place.
constexpr int NODE_STEPS = 2;
constexpr int PRICE_STEPS = 12;

// The kernels are compiled for a few sets of rules. A set that has more than a problem needs gives
// the same routes, only more slowly.
enum Timing { UNTIMED, WINDOWS, DURATIONS };

template <Timing TIMING, int LOAD_DIMENSIONS, bool PEAKS> struct RuleSet {
    static constexpr bool HAS_WINDOWS = TIMING != UNTIMED;
    static constexpr bool HAS_DURATIONS = TIMING == DURATIONS;
    static constexpr bool HAS_PEAKS = PEAKS;  // whether a load can grow along a route
    static constexpr int DIMENSIONS = LOAD_DIMENSIONS;
};

typedef RuleSet<UNTIMED, 1, false> OneLoad;
typedef RuleSet<UNTIMED, MAX_DIMENSIONS, false> SeveralLoads;
typedef RuleSet<WINDOWS, 1, false> Windows;
typedef RuleSet<DURATIONS, 1, false> Durations;
typedef RuleSet<WINDOWS, 1, true> Shipments;
typedef RuleSet<DURATIONS, MAX_DIMENSIONS, true> AllRules;

// A stretch that begins at a time up to `latest_start` ends `busy` later, but not before
// `earliest_end`.
struct TimeSegment {
    i64 latest_start;
    i64 earliest_end;
    i64 busy;
};

// By how much a stretch changes the load on board: in the end, and at most.
struct LoadSegment {
    i64 change;
    i64 peak;
};

struct Goods {
    i64 delivered;  // on board from the start
    i64 change;
};

// A kept stop never leaves its route, and no other is put before one that is done.
enum Hold { FREE, PROMISED, DONE };

struct City {
    i64 absence;   // what the search pays for leaving it out, or -1 if it must be served
    i64 prize;     // what the objective pays
    i64 priority;  // what it counts among the dropped stops
    i32 windows;
    i32 hold;
    // Precedence and shipments tie stops into groups, each of which shares a route.
    i32 group;    // or -1
    i32 rank;     // in an order of its group that keeps precedence
    i32 partner;  // the next in that order, as a ring
    i32 leader;   // the first, if the group moves only as a whole; otherwise -1
};

// A kind of vehicle.
struct Vehicle {
    TimeSegment leaving;
    TimeSegment arriving;
    TimeSegment rest;  // its break
    i64 capacity[4];
    i64 room[4];  // the most that a vehicle of its family takes from the start
    i64 max_duration;
    i64 max_length;
    f64 fixed_cost;
    f64 length_cost;
    f64 time_cost;
    f64 pace;  // the time for a unit of length
    i32 start;
    i32 end;
    i32 count;
    i32 has_break;
    i32 family;  // the kinds of one family differ only in their limits and costs
    i32 has_relatives;
};

// A stop of the plan from which a search begins.
struct FirstVisit {
    i32 stop;
    i32 mode;
    i32 kind;  // of a route that begins here, or -1
};

constexpr int UNSERVED = -1;
constexpr int REMOVED = -2;  // and waiting to be inserted

struct Node {
    i64 leg;  // the length to the next
    i32 next;
    i32 previous;
    i32 route;  // its number, or UNSERVED or REMOVED
    i32 city;
    i32 next_city;
    u16 mode;  // twice the number of the window in use, plus 1 if the break follows
    u16 is_changed;
};

// A node's head is its route up to it, and its tail is the route from it on.
struct NodeTimes {
    TimeSegment head;
    TimeSegment tail;
    i64 warp;  // by how much it is reached too late
};

struct NodeLoad {
    LoadSegment head;
    i64 tail_peak;
};

// What routes cost, and by how much they break the rules.
struct Price {
    i64 cost;
    i64 length;
    i64 lateness;  // with any excess of duration or length, and forbidden arcs
    i64 overload;
};

struct Route {
    Price price;
    i64 length;
    i64 warp;
    i64 absence;  // of its optional stops
    i64 delivered[4];
    i64 room[4];  // that is left in the largest vehicle of its family
    i32 kind;
    i32 stops;
    i32 required;  // stops that must be served
    i32 breaks;
    i32 forbidden;  // arcs
    i32 is_changed;
};

// Sums over all routes of a particle, and over the stops that it leaves out.
struct Totals {
    Price price;
    i64 absence;
    i64 prizes;
    i64 priorities;
    i32 served;
    i32 used;         // routes
    i32 first_empty;  // route, or the number of routes if all are used
    i32 used_end;     // no route from here on is used
};

// What the user wants lowest. A field counts only where the earlier ones are equal.
struct Score {
    i64 faults;
    i64 priorities;
    i64 cost;
    i64 length;
};

// How far the removal of partners has come.
struct PartnerCursor {
    i32 to_follow;  // the first so many of the removed stops may take their partners along
    i32 takes_all;  // whether they do so even if their group need not move as a whole
    i32 followed;
    i32 partner;  // the next of the ring in hand, or -1
};

// How far a descent by exchanges has come.
struct ExchangeCursor {
    i32 tried;       // of the nodes in the queue
    i32 first_rank;  // these two are of the neighbours after the second and the third cut
    i32 second_rank;
    i32 checked;  // the last stop that is known to be free to pass if a check has paused, or -1
};

struct ChainRecord {
    Totals totals;
    Totals kept_totals;  // as they were before this move
    Score best;
    f64 energy;
    i32 changed_nodes;  // in this move
    i32 changed_routes;
    i32 removed;
    i32 queued;
    i32 moves_on_time;  // in this iteration
    i32 moves_in_capacity;
    PartnerCursor partners;
    ExchangeCursor exchanges;
    i64 padding[8];  // so that no two threads write to one cache line
};

// What the particles of a run share.
struct Cooling {
    Score best;
    f64 temperature;
    f64 lateness_penalty;
    f64 load_penalty;
    f64 boost;      // by which the prizes are multiplied
    f64 steepness;  // or 0 if routes are not balanced
    i64 tolerated_overload;
    i64 goal;        // routes that are longer pay for the square of the excess
    i32 iterations;  // of this round
    i32 done;
};

struct RuinInstance {
    WeightData weights;      // a wide table, or else points
    const i64* city_data;    // City
    const i64* visit_times;  // [city][most_windows] TimeSegment
    const i64* goods;        // [city][dimensions] Goods
    const i64* vehicles;     // Vehicle
    ReadOnly<u8> allowed;    // [city][kind], or null if any vehicle may serve any stop
    ReadOnly<i32> stop_cities;
    ReadOnly<i32> neighbours;  // [city][width]: in turn a good predecessor and a good successor
    ReadOnly<i32> sort_keys;   // [SORT_KINDS][city]
    ReadOnly<u32> follows;     // [later][rank of an earlier one] as bits, or null with no groups
    const i32* first_visits;   // FirstVisit, up to one whose stop is -1
    i64 forbidden;             // the length of a forbidden arc
    i64 usual_leg;             // a guess, for as long as no stop is served
    f64 tie_weight;            // of the length, where the objective leaves it out
    f64 length_price;          // what a unit of length usually costs
    f64 least_length_price;
    f64 longest_for_price;  // its inverse
    f64 load_price;         // what a unit of load is worth, roughly
    i32 cities;
    i32 stops;
    i32 routes;
    i32 kinds;
    i32 width;
    i32 most_windows;
    i32 dimensions;
    i32 group_words;  // in a row of `follows`
    i32 is_symmetric;
    i32 is_balanced;
    i32 has_optional_stops;
    i32 has_breaks;
    i32 heat;          // the first temperature, in 256ths of the mean leg
    i32 halvings;      // of the temperature, in a round
    i32 opening_odds;  // against beginning a route with the first stop of a move
    i32 trading_odds;  // against trading vehicles after a move
    i32 tail_odds;     // against exchanging tails in a move, or 0 for never
    i32 exchanges;     // whether stretches are exchanged after each move
};

// Each particle has two copies of its nodes and routes: the present one, and the one that is kept
// from before the move.
struct RuinBatch {
    RunData runs;
    const u64* instances;    // RuinInstance
    const i32* round_plans;  // [run]: the iterations of the round to begin, or 0
    i64* coolings;           // [run]
    i64* records;            // [run][particle]
    i64* node_matrix;        // [run][particle][copy][node]
    i64* time_matrix;        // the same
    i64* load_matrix;        // [run][particle][copy][node][dimension]
    i64* route_matrix;       // [run][particle][copy][route]
    i32* lists;              // [run][particle][LIST_KINDS][list_length]
    i32 most_nodes;          // of any instance
    i32 most_routes;
    i32 list_length;
    i32 particles;
    i32 moves;  // of each particle in an iteration
};

enum ListKind {
    BEST_PLAN,  // each node's next, and then each route's kind
    VEHICLES_IN_USE,
    CHANGED_NODES,
    CHANGED_ROUTES,
    REMOVED_STOPS,
    WORK_LIST,
    QUEUE,
    IS_QUEUED,
    LIST_KINDS
};

// One copy serves all callers, which keeps the kernels small.
DEVICE_CALL i64 computed_length(const WeightData* weights, int from, int to) {
    return from == to ? 0 : Formula(*weights)(from, to);
}

// All that one run needs.
struct RuinJob : RuinBatch, RuinInstance {
    const RuinInstance* stored;
    int run, nodes;

    DEVICE RuinJob(const RuinBatch& batch, int run)
        : RuinBatch(batch),
          RuinInstance(((const RuinInstance*)batch.instances)[batch.runs.instance_of[run]]),
          stored((const RuinInstance*)batch.instances + batch.runs.instance_of[run]),
          run(run),
          nodes(cities + routes) {}

    DEVICE i64 row(int particle) const { return (i64)run * particles + particle; }
    DEVICE Cooling& cooling() const { return ((Cooling*)coolings)[run]; }
    DEVICE ChainRecord& record(int particle) const {
        return ((ChainRecord*)records)[row(particle)];
    }
    DEVICE i32* list(int particle, ListKind kind) const {
        return lists + (row(particle) * LIST_KINDS + kind) * list_length;
    }

    DEVICE bool is_depot(int node) const { return node >= cities; }
    DEVICE int depot_of(int route) const { return cities + route; }
    DEVICE const City& city(int stop) const { return ((const City*)city_data)[stop]; }
    DEVICE const Vehicle& vehicle(int kind) const { return ((const Vehicle*)vehicles)[kind]; }
    DEVICE int neighbour(int stop, int rank) const { return neighbours[stop * width + rank]; }
    DEVICE bool allows(int kind, int stop) const {
        return !allowed || allowed[stop * kinds + kind];
    }

    DEVICE i64 length(int from, int to) const {
        if (weights.wide_table) return weights.wide_table[from * cities + to];
        return computed_length(&stored->weights, from, to);
    }

    // The same, but from the row of `to` where that is possible, since it is in the cache.
    DEVICE i64 length_into(int from, int to) const {
        return is_symmetric ? length(to, from) : length(from, to);
    }

    DEVICE bool must_follow(int later, int earlier) const {
        const City& first = city(earlier);
        if (first.group < 0 || first.group != city(later).group) return false;
        return follows[later * group_words + first.rank / 32] >> first.rank % 32 & 1;
    }
};

// The lengths between one stop and all cities.
struct Lengths {
    const RuinJob& job;
    int stop;
    ReadOnly<i64> row;       // or null with no table
    ReadOnly<i64> row_into;  // the same, if lengths are symmetric

    DEVICE Lengths(const RuinJob& job, int stop) : job(job), stop(stop) {
        const ReadOnly<i64> table = job.weights.wide_table;
        row = table ? table + stop * job.cities : nullptr;
        row_into = job.is_symmetric ? row : nullptr;
    }

    DEVICE i64 to(u32 city) const { return row ? row[city] : job.length(stop, city); }
    DEVICE i64 into(u32 city) const { return row_into ? row_into[city] : job.length(city, stop); }
};

// Lets the first lane change what all lanes read.
template <class Change> DEVICE void by_first_lane(WarpSlice& slice, Change change) {
    sync_lanes();
    if (lane() == 0) change();
    slice.share_spending();
    sync_lanes();
}
