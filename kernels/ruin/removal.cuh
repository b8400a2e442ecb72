// Ruin: Christiaens and Vanden Berghe's removal of strings of stops near a random one. One lane.
#pragma once
#include "common/random.cuh"
#include "ruin/routes.cuh"

constexpr int MAX_STRINGS = 4, MAX_STRING = 10;
constexpr int MAX_SPARED = 20;      // stops that stay, in the middle of a split string
constexpr int SAME_ROUTE_ODDS = 8;  // against a second string from one route, where routes are many
constexpr int FEW_ROUTES = 3;

struct Removal {
    Routes& routes;
    LcgSubstream& stream;
    i32* removed;
    int count;

    DEVICE int draw(int bound) { return below(stream.next(), bound); }

    // Removes stops from `node` on, but not past the depot. Returns the node that follows them.
    DEVICE int take(int node, int most) {
        const int before = routes.nodes[node].previous;
        for (; most && !routes.is_depot(node); --most, node = routes.nodes[before].next)
            routes.remove(removed[count++] = node);
        if (routes.job.is_timed) routes.retime(before, node);
        return node;
    }

    DEVICE void take_string(int node) {
        const Node* nodes = routes.nodes;
        const int length = 1 + draw(MAX_STRING);
        int spared = draw(2) ? 0 : draw(MAX_SPARED + 1);
        const int first_part = spared ? draw(length) : length;
        for (int back = draw(length + spared); back && !routes.is_depot(nodes[node].previous);
             --back)
            node = nodes[node].previous;
        node = take(node, first_part);
        for (; spared && !routes.is_depot(node); --spared) node = nodes[node].next;
        if (first_part < length) take(node, length - first_part);
    }

    // Stops that precedence keeps together can change their route only all at once.
    DEVICE void take_partners() {
        const RuinJob& job = routes.job;
        for (int i = 0, strings_end = count; i < strings_end; ++i)
            for (int node = job.partner(removed[i]); routes.nodes[node].route >= 0;
                 node = job.partner(node))
                take(node, 1);
    }

    DEVICE void ruin() {
        const RuinJob& job = routes.job;
        const int centre = job.node_of(1 + draw(job.cities - 1));
        int strings = 1 + draw(MAX_STRINGS);
        for (int rank = -1; strings && rank < job.width; ++rank) {
            const int node = rank < 0 ? centre : job.neighbour(centre, rank);
            const int route = routes.nodes[node].route;
            if (route < 0) continue;
            const bool is_ruined = routes.nodes[route].is_saved;
            if (is_ruined && routes.totals.first_empty > FEW_ROUTES && draw(SAME_ROUTE_ODDS))
                continue;
            take_string(node), --strings;
        }
        if (job.precedes && job.routes > 1 && draw(2)) take_partners();
    }

    DEVICE void shuffle() {
        for (int last = count - 1; last > 0; --last) {
            const int other = draw(last + 1), node = removed[other];
            removed[other] = removed[last], removed[last] = node;
        }
    }

    // Half of the time, the stops that are hardest to place by one measure come first.
    DEVICE void sort() {
        const RuinJob& job = routes.job;
        const int kind = draw(2 * SORT_KINDS);
        if (kind >= SORT_KINDS) return;
        const auto key = [&](int node) {
            return job.sort_keys[kind * job.cities + job.city_of(node)];
        };
        for (int end = 1; end < count; ++end) {
            const int node = removed[end];
            int place = end;
            for (; place && key(removed[place - 1]) > key(node); --place)
                removed[place] = removed[place - 1];
            removed[place] = node;
        }
    }
};
