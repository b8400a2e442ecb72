// A particle's routes as linked lists, with a journal by which a move is undone. One lane.
//
// Lateness is time warp (Nagata, Bräysy and Dullaert): a route that comes late pays for it, and
// goes on as if it had been just in time. An insertion can then be priced in constant time.
#pragma once
#include "ruin/state.cuh"

struct Routes {
    const RuinJob& job;
    WarpSlice& slice;
    Node *nodes, *journal;
    i32* saved_nodes;
    int saved;
    Totals totals, kept;

    DEVICE Routes(const RuinJob& job, int particle, WarpSlice& slice)
        : job(job),
          slice(slice),
          nodes(job.nodes_of(particle)),
          journal((Node*)job.journals + job.row(particle) * job.runs.places),
          saved_nodes(job.list(particle, SAVED_NODES)),
          saved(0),
          totals(job.record(particle).totals),
          kept(totals) {}

    DEVICE bool is_depot(int node) const { return node < job.routes; }
    DEVICE i64 overload(i64 load) const { return greater(load - job.capacity, (i64)0); }

    DEVICE Node& changing(int node) {
        CHECK(0 <= node && node < job.nodes);
        slice.spend(NODE_STEPS);
        if (!nodes[node].is_saved) {
            journal[saved] = nodes[node], saved_nodes[saved++] = node;
            nodes[node].is_saved = 1;
        }
        return nodes[node];
    }

    DEVICE void keep() {
        while (saved) nodes[saved_nodes[--saved]].is_saved = 0;
        kept = totals;
    }

    DEVICE void undo() {
        for (; saved; --saved) nodes[saved_nodes[saved - 1]] = journal[saved - 1];
        totals = kept;
    }

    DEVICE void clear() {
        const City& depot = job.city(0);
        for (int node = 0; node < job.nodes; ++node)
            nodes[node] = {node, node, is_depot(node) ? node : -1,  0,
                           0,    0,    depot.opens + depot.service, depot.closes};
        kept = totals = {};
    }

    DEVICE void set_leg(Node& node, int leg) {
        totals.length += leg - node.leg, changing(node.route).length += leg - node.leg;
        totals.forbidden += (leg == FORBIDDEN_COST) - (node.leg == FORBIDDEN_COST);
        node.leg = leg;
    }

    DEVICE void join(int from, int to) {
        changing(to).previous = from;
        Node& node = changing(from);
        node.next = to;
        set_leg(node, job.cost(from, to));
    }

    DEVICE void add_load(int route, i64 demand) {
        Node& depot = changing(route);
        totals.overload += overload(depot.load + demand) - overload(depot.load);
        depot.load += demand;
    }

    // The times of its route are out of date until `retime` is called.
    DEVICE void remove(int stop) {
        Node& node = changing(stop);
        join(node.previous, node.next);
        set_leg(node, 0);
        add_load(node.route, -job.city(stop).demand);
        if (node.previous == node.next)
            totals.first_empty = lesser(totals.first_empty, (i64)node.route);
        totals.warp -= node.warp;
        node.warp = 0, node.route = -1;
    }

    DEVICE void insert(int stop, int after) {
        const int before = nodes[after].next;
        changing(stop).route = nodes[after].route;
        join(after, stop), join(stop, before);
        add_load(nodes[stop].route, job.city(stop).demand);
        while (totals.first_empty < job.routes &&
               nodes[totals.first_empty].next != totals.first_empty)
            ++totals.first_empty;
        nodes[stop].leaves = nodes[stop].latest = -LONGEST;  // so that `retime` passes over it
        if (job.is_timed) retime(after, before);
    }

#ifdef CHECKED
    // Every stop is on one route, and the totals are what walking the routes gives.
    void check() const {
        i64 visited = 0, length = 0, warp = 0;
        for (int route = 0; route < job.routes; ++route)
            for (int node = route, steps = 0; !steps++ || node != route; node = nodes[node].next) {
                CHECK(++visited <= job.nodes && nodes[nodes[node].next].previous == node);
                CHECK(nodes[node].route == route);
                length += job.cost(node, nodes[node].next), warp += nodes[node].warp;
            }
        CHECK(visited == job.nodes && length == totals.length && warp == totals.warp);
    }
#endif

    // Brings times up to date after a change between two nodes, as far as they differ.
    DEVICE void retime(int first, int last) {
        for (int from = first;;) {
            const int to = nodes[from].next;
            const City& city = job.city(to);
            const i64 arrives = nodes[from].leaves + nodes[from].leg;
            const i64 warp = from == to ? 0 : greater(arrives - city.closes, (i64)0);
            const i64 leaves = greater(arrives - warp, city.opens) + city.service;
            if (warp != nodes[to].warp)
                totals.warp += warp - nodes[to].warp, changing(to).warp = warp;
            if (is_depot(to) || leaves == nodes[to].leaves) break;
            changing(from = to).leaves = leaves;
        }
        for (int to = last, from; !is_depot(from = nodes[to].previous); to = from) {
            const City& city = job.city(from);
            const i64 in_time = nodes[to].latest - nodes[from].leg - city.service;
            const i64 latest = greater(lesser(in_time, city.closes), city.opens);
            if (latest == nodes[from].latest) break;
            changing(from).latest = latest;
        }
    }
};

// What a route of this length adds to the energy, where routes are to be balanced.
DEVICE i64 imbalance(const Cooling& cooling, i64 length) {
    const f64 excess = greater(length - cooling.goal, (i64)0);
    return lesser(cooling.steepness * excess * excess, (f64)(1LL << 48));
}

// The quantity that annealing lowers, in the units of a price.
DEVICE i64 energy_of(const RuinJob& job, const Cooling& cooling, const Node* nodes, Totals totals) {
    constexpr i64 MOST_FAULTS = 1LL << 40;
    i64 length = totals.length;
    for (int route = 0; job.is_balanced && route < job.routes; ++route)
        length += imbalance(cooling, nodes[route].length);
    return (lesser(length, 1LL << 52) << PRICE_BITS) +
           cooling.warp_penalty * lesser(totals.warp, MOST_FAULTS) +
           cooling.load_penalty * totals.overload;
}

// The quantity that the user wants lowest. Any routes that keep the rules beat all that do not.
DEVICE i64 score_of(const RuinJob& job, const Node* nodes, Totals totals) {
    const i64 faults = totals.warp + totals.overload + totals.forbidden * FORBIDDEN_COST;
    if (faults) return BROKEN + faults;
    i64 longest = 0;
    for (int route = 0; job.is_balanced && route < job.routes; ++route)
        longest = greater(longest, nodes[route].length);
    return job.is_balanced ? longest : totals.length;
}
