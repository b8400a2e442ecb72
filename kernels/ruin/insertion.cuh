// Recreate: the cheapest insertion of one stop, in whose price every rule is a term. One warp per
// particle: the lanes price the places, each named by the node that it follows.
#pragma once
#include "ruin/routes.cuh"

// One place in 128 is overlooked, or one in 8 where they are so few that nothing else varies them.
constexpr int BLINK_BITS = 7, SMALL_BLINK_BITS = 3, FEW_NODES = 16;
constexpr i64 BLINK_PRICE = 1LL << 61;
constexpr int FEW_DEPOTS = 16;  // up to so many routes, a stop may always begin or end any

struct Insertion {
    const RuinJob& job;
    const Cooling& cooling;
    WarpSlice& slice;
    const Node* nodes;
    int stop;
    u32 word;  // decides the blinks and the ties, whichever lane prices a place
    Least best;

    DEVICE i64 added_warp(const Node& from, int there, int onward) const {
        const City& city = job.city(stop);
        const i64 arrives = from.leaves + there, latest = nodes[from.next].latest;
        const i64 late = greater(arrives - city.closes, (i64)0);
        const i64 leaves = greater(arrives - late, city.opens) + city.service;
        const i64 before = greater(from.leaves + from.leg - latest, (i64)0);
        return greater(late + greater(leaves + onward - latest, (i64)0) - before, (i64)0);
    }

    DEVICE i64 added_overload(const Node& from) const {
        const i64 demand = job.city(stop).demand;
        return lesser(greater(nodes[from.route].load + demand - job.capacity, (i64)0), demand);
    }

    DEVICE int cost_from(int node) const {
        return job.costs_into[job.city_of(stop) * job.cities + job.city_of(node)];
    }

    // No term but the first is negative, so a place can be dropped as soon as it is too dear.
    DEVICE void price(int after) {
        const Node& from = nodes[after];
        const int there = cost_from(after), onward = job.cost(stop, from.next);
        const i64 added = (i64)there + onward - from.leg;
        i64 price = added * (1 << PRICE_BITS);
        if (price > best.value) return;
        price += cooling.load_penalty * added_overload(from);
        if (job.is_timed) price += cooling.warp_penalty * added_warp(from, there, onward);
        if (job.is_balanced && added > 0) {
            const i64 length = nodes[from.route].length;
            price += (imbalance(cooling, length + added) - imbalance(cooling, length))
                     << PRICE_BITS;
        }
        const u32 noise = (word + after) * 2654435761u * (2 * after + 1);
        const int blink_bits = job.nodes <= FEW_NODES ? SMALL_BLINK_BITS : BLINK_BITS;
        price += noise >> (32 - blink_bits) ? noise >> (32 - PRICE_BITS) : BLINK_PRICE;
        best.offer(price, after);
    }

    DEVICE bool is_faulty() const {
        if (best.index < 0 || best.value >= BLINK_PRICE / 2) return true;
        const Node& from = nodes[best.index];
        const int there = cost_from(best.index), onward = job.cost(stop, from.next);
        return greater(there, onward) == FORBIDDEN_COST || added_overload(from) ||
               (job.is_timed && added_warp(from, there, onward));
    }

    // Looks beside the stop's neighbours and the depot. If that breaks a rule, it may look
    // everywhere.
    DEVICE void search(int first_empty, bool may_scan) {
        for (int rank = lane(); rank < job.width; rank += LANES)
            if (const int near = job.neighbour(stop, rank); nodes[near].route >= 0)
                price(rank % 2 ? nodes[near].previous : near);
        const int depots = first_empty <= FEW_DEPOTS ? first_empty : 0;
        for (int end = lane(); end < 2 * depots; end += LANES)
            price(end % 2 ? nodes[end / 2].previous : end / 2);
        if (lane() == 0 && first_empty < job.routes) price(first_empty);
        best.share();
        slice.spend_together(job.width + 2 * depots, 3 * PRICE_STEPS);
        if (best.index >= 0 && !(may_scan && is_faulty())) return;
        for (int node = lane(); node < job.nodes; node += LANES)
            if (nodes[node].route >= 0) price(node);
        best.share();
        slice.spend_together(job.nodes, PRICE_STEPS);
    }

    // The route on which precedence holds the stop, or -1.
    DEVICE int partners_route() const {
        int node = job.partner(stop);
        for (; node != stop && nodes[node].route < 0; node = job.partner(node)) slice.spend(1);
        return nodes[node].route;
    }

    // Looks between the last stop that must come earlier and the first that must come later.
    DEVICE void search_in_order(int route, i32* places) {
        int count = 0;
        if (lane() == 0) {
            places[count++] = route;
            for (int node = nodes[route].next;
                 node != route && !job.has_bit(job.precedes, stop, node); node = nodes[node].next) {
                if (job.has_bit(job.follows, stop, node)) count = 0;
                places[count++] = node;
                slice.spend(2);
            }
        }
        count = from_lane(count, 0);
        sync_lanes();
        for (int i = lane(); i < count; i += LANES) price(places[i]);
        best.share();
        slice.spend_together(count, PRICE_STEPS);
    }
};
