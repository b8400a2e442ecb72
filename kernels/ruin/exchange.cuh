// Exchanges of two adjacent stretches of a route, the one 3-opt move that reverses nothing
// (Gambardella and Dorigo). Under precedence, insertions alone move too little at once. One lane.
#pragma once
#include "ruin/routes.cuh"

struct Exchanges {
    Routes& routes;
    const RuinJob& job;
    Node* nodes;

    DEVICE void number(int route) const {
        for (int node = nodes[route].next, place = 1; node != route; node = nodes[node].next)
            nodes[node].place = place++;
    }

    // Whether the stretch after `first` up to `middle` may follow the one from there up to `last`.
    DEVICE bool may_pass(int first, int middle, int last) const {
        for (int later = middle; later != last;) {
            later = nodes[later].next;
            if (job.partner(later) == later) continue;
            for (int earlier = middle; earlier != first; earlier = nodes[earlier].previous)
                if (job.has_bit(job.follows, later, earlier)) return false;
        }
        return true;
    }

    // The three cuts follow these nodes, in this order around the ring.
    DEVICE bool exchange(int a, int b, int c) const {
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

    // Makes the first exchange that gains and that cuts after this node.
    DEVICE bool improve(int a) const {
        const int route = nodes[a].route;
        for (int i = 1; i < job.width; i += 2) {
            const int after_b = job.neighbour(a, i), b = nodes[after_b].previous;
            const i64 first_gain = (i64)nodes[a].leg - job.cost(a, after_b);
            if (first_gain <= 0) break;
            if (nodes[after_b].route != route) continue;
            for (int j = 1; j < job.width; j += 2) {
                const int after_c = job.neighbour(b, j), c = nodes[after_c].previous;
                const i64 gain = first_gain + nodes[b].leg - job.cost(b, after_c);
                if (gain <= 0) break;
                if (nodes[after_c].route != route || c == a || c == b) continue;
                if (gain + nodes[c].leg > job.cost(c, nodes[a].next) && exchange(a, b, c))
                    return true;
            }
        }
        return false;
    }

    // Tries each node that this move has changed, and those that the exchanges change in turn.
    DEVICE_LARGE void descend() const {
        for (int route = 0; route < job.routes; ++route)
            if (nodes[route].is_saved) number(route);
        for (int i = 0; i < routes.saved; ++i)
            while (improve(routes.saved_nodes[i])) {
            }
    }
};
