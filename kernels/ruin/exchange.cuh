// Exchanges of two adjacent stretches of a route, the one 3-opt move that reverses nothing
// (Gambardella and Dorigo). Under precedence, insertions alone move too little at once. One lane.
#pragma once
#include "ruin/routes.cuh"

template <class Rules> struct Exchanges : ExchangeCursor {
    Routes<Rules>& routes;
    const RuinJob& job;
    const Node* nodes;
    i32* places;  // of the nodes on their routes, counted from the depot

    DEVICE void number(int route) const {
        const int depot = job.depot_of(route);
        int place = 0;
        places[depot] = place++;
        for (int node = nodes[depot].next; node != depot; node = nodes[node].next)
            places[node] = place++;
        routes.slice.spend(place);
    }

    // Whether the stretch after `first` up to `middle` may follow the one from there up to `last`.
    // It is false too if the check pauses.
    DEVICE bool may_pass(int first, int middle, int last) {
        int later = checked < 0 ? middle : checked;
        checked = -1;
        while (later != last) {
            if (routes.slice.pauses()) {
                checked = later;
                return false;
            }
            later = nodes[later].next;
            routes.slice.spend(2);
            if (job.city(later).rank == 0) continue;
            for (int earlier = middle; earlier != first; earlier = nodes[earlier].previous) {
                routes.slice.spend(2);
                if (job.must_follow(later, earlier)) return false;
            }
        }
        return true;
    }

    // The three cuts follow these nodes, in this order around the ring.
    DEVICE bool exchange(int a, int b, int c) {
        while (places[a] > lesser(places[b], places[c])) {
            const int turned = a;
            a = b;
            b = c;
            c = turned;
        }
        if (places[b] >= places[c] || !may_pass(a, b, c)) return false;
        const int route = nodes[a].route;
        const int after_a = nodes[a].next;
        const int after_b = nodes[b].next;
        const int after_c = nodes[c].next;
        routes.join(routes.routes[route], a, after_b);
        routes.join(routes.routes[route], c, after_a);
        routes.join(routes.routes[route], b, after_c);
        routes.refresh(route, a, after_c);
        number(route);
        return true;
    }

    // Makes the first exchange that gains and that cuts after this node, unless it pauses before.
    DEVICE bool improve(int a) {
        const int route = nodes[a].route;
        if (route < 0 || nodes[a].next == a) return false;
        for (; first_rank < job.width; first_rank += 2, second_rank = 1) {
            const int after_b = job.neighbour(nodes[a].city, first_rank);
            const int b = nodes[after_b].previous;
            const i64 first_gain = nodes[a].leg - job.length(nodes[a].city, after_b);
            if (first_gain <= 0) break;
            if (nodes[after_b].route != route) continue;
            for (; second_rank < job.width; second_rank += 2) {
                const int after_c = job.neighbour(nodes[b].city, second_rank);
                const int c = nodes[after_c].previous;
                const i64 gain = first_gain + nodes[b].leg - job.length(nodes[b].city, after_c);
                if (gain <= 0) break;
                const bool is_third_cut = nodes[after_c].route == route && c != a && c != b;
                const bool gains =
                    is_third_cut &&
                    gain + nodes[c].leg > job.length(nodes[c].city, nodes[a].next_city);
                if (gains && exchange(a, b, c)) return true;
                if (routes.slice.is_paused) return false;
                routes.slice.spend(PRICE_STEPS);
            }
        }
        return false;
    }

    // Tries each node that this move has changed, and those that the exchanges change in turn.
    DEVICE_LARGE void descend() {
        WarpSlice& slice = routes.slice;
        ChainRecord& record = routes.record;
        if (slice.enters())
            for (int i = 0; i < record.changed_routes; ++i) number(routes.list(CHANGED_ROUTES)[i]);
        if (!slice.enters()) return;
        while (tried < record.queued && !slice.pauses()) {
            const bool has_improved = improve(routes.list(QUEUE)[tried]);
            if (slice.is_paused) return;
            slice.spend(PRICE_STEPS);
            first_rank = second_rank = 1;
            if (!has_improved) ++tried;
        }
        if (slice.is_paused) return;
        while (record.queued) routes.list(IS_QUEUED)[routes.list(QUEUE)[--record.queued]] = 0;
    }
};
