// Two routes exchange their tails, which is Potvin and Rousseau's 2-opt*. Under windows, stops that
// are inserted one by one hardly ever add up to that. One lane.
#pragma once
#include "ruin/routes.cuh"

constexpr int TAILS_TRIED = 6;      // the successors of a stop that may begin its new tail
constexpr int LONGEST_PRICED = 40;  // stops, since a route is priced by walking it

template <class Rules> struct TailExchange {
    Routes<Rules>& routes;
    const RuinJob& job;
    const Cooling& cooling;

    DEVICE const Route& route_of(int node) const { return routes.routes[routes.nodes[node].route]; }

    // The price of a route up to `last`, followed by the tail that begins at `first`.
    DEVICE_LARGE Price price_of(int last, int first) const {
        const Node* nodes = routes.nodes;
        const Segments<Rules> own = routes.segments(route_of(last).kind);
        Segment<Rules> part = own.leaving();
        int city = own.vehicle.start;
        for (int node = job.depot_of(nodes[last].route);;) {
            node = node == last ? first : nodes[node].next;
            if (job.is_depot(node)) break;
            part = own.joined(part, job.length(city, node), own.visit(node, nodes[node].mode));
            city = node;
        }
        routes.slice.spend(PRICE_STEPS * part.stops);
        return own.price(own.joined(part, job.length(city, own.vehicle.end), own.arriving()));
    }

    // Puts removed stops after a node. They are still linked to each other.
    DEVICE void append(int first, int last) {
        while (!job.is_depot(first)) {
            const int next = routes.nodes[first].next;
            routes.insert(first, routes.nodes[first].mode, last);
            last = first;
            first = next;
        }
    }

    // Gives a stop the best of some other tails, even if that is worse. Says whether there was one.
    DEVICE bool make(int stop) {
        const Node* nodes = routes.nodes;
        const int own = nodes[stop].route;
        const int own_tail = nodes[stop].next;
        if (own < 0 || route_of(stop).stops > LONGEST_PRICED) return false;
        int best = -1;
        f64 least = 0;
        const int width = lesser(job.width, 2 * TAILS_TRIED);
        UNROLL(1)
        for (int rank = 1; rank < width; rank += 2) {
            const int tail = job.neighbour(stop, rank);
            const int other = nodes[tail].route;
            if (other < 0 || other == own || route_of(tail).stops > LONGEST_PRICED) continue;
            const f64 change =
                rise(job, cooling, route_of(stop).price, price_of(stop, tail)) +
                rise(job, cooling, route_of(tail).price, price_of(nodes[tail].previous, own_tail));
            if (best >= 0 && change >= least) continue;
            best = tail;
            least = change;
        }
        if (best < 0) return false;
        const int other = nodes[best].route;
        const int kind = route_of(best).kind;
        const int before = nodes[best].previous;
        if (!job.is_depot(own_tail)) routes.remove_between(stop, job.depot_of(own));
        routes.remove_between(before, job.depot_of(other));
        append(best, stop);
        if (job.is_depot(own_tail)) return true;
        append(own_tail, job.is_depot(before) ? routes.open(kind) : before);
        return true;
    }
};
