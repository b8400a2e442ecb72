// Exchanges of two adjacent stretches of a route, the one 3-opt move that reverses nothing
// (Gambardella and Dorigo). Under precedence, insertions alone move too little at once. One lane.
#pragma once
#include "ruin/routes.cuh"

// How far a descent has come.
struct ExchangeCursor {
    int tried = 0;                        // of the nodes that the move has changed
    int first_rank = 1, second_rank = 1;  // of the neighbours after the second and the third cut
    int checked = -1;  // the last stop that is known to be free to pass, if a check has paused
};

struct Exchanges : ExchangeCursor {
    Routes& routes;
    const RuinJob& job;
    Node* nodes;

    DEVICE void number(int route) const {
        int place = 1;
        for (int node = nodes[route].next; node != route; node = nodes[node].next)
            nodes[node].place = place++;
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
            if (job.partner(later) == later) continue;
            for (int earlier = middle; earlier != first; earlier = nodes[earlier].previous) {
                routes.slice.spend(1);
                if (job.has_bit(job.follows, later, earlier)) return false;
            }
        }
        return true;
    }

    // The three cuts follow these nodes, in this order around the ring.
    DEVICE bool exchange(int a, int b, int c) {
        while (nodes[a].place > lesser(nodes[b].place, nodes[c].place)) {
            const int turned = a;
            a = b, b = c, c = turned;
        }
        if (nodes[b].place >= nodes[c].place || !may_pass(a, b, c)) return false;
        const int after_a = nodes[a].next, after_b = nodes[b].next, after_c = nodes[c].next;
        routes.join(a, after_b), routes.join(c, after_a), routes.join(b, after_c);
        number(nodes[a].route);
        return true;
    }

    // Makes the first exchange that gains and that cuts after this node, unless it pauses before.
    DEVICE bool improve(int a) {
        const int route = nodes[a].route;
        for (; first_rank < job.width; first_rank += 2, second_rank = 1) {
            const int after_b = job.neighbour(a, first_rank), b = nodes[after_b].previous;
            const i64 first_gain = (i64)nodes[a].leg - job.cost(a, after_b);
            if (first_gain <= 0) break;
            if (nodes[after_b].route != route) continue;
            for (; second_rank < job.width; second_rank += 2) {
                const int after_c = job.neighbour(b, second_rank), c = nodes[after_c].previous;
                const i64 gain = first_gain + nodes[b].leg - job.cost(b, after_c);
                if (gain <= 0) break;
                const bool is_third_cut = nodes[after_c].route == route && c != a && c != b;
                const bool gains = is_third_cut && gain + nodes[c].leg > job.cost(c, nodes[a].next);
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
        if (slice.enters())
            for (int route = 0; route < job.routes; ++route)
                if (nodes[route].is_saved) number(route);
        if (!slice.enters()) return;
        while (tried < routes.saved && !slice.pauses()) {
            const bool has_improved = improve(routes.saved_nodes[tried]);
            if (slice.is_paused) return;
            slice.spend(PRICE_STEPS);
            first_rank = second_rank = 1;
            if (!has_improved) ++tried;
        }
    }
};
