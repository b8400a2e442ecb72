// Ruin: Christiaens and Vanden Berghe's removal of strings of stops near a random one. One lane.
#pragma once
#include "common/random.cuh"
#include "ruin/routes.cuh"

constexpr int MAX_STRINGS = 4, MAX_STRING = 10;
constexpr int MAX_SPARED = 20;      // stops that stay, in the middle of a split string
constexpr int SAME_ROUTE_ODDS = 8;  // against a second string from one route, where routes are many
constexpr int FEW_ROUTES = 3;

// How far a removal has come.
struct RemovalCursor {
    int count = 0;      // of the stops removed
    int to_follow = 0;  // the first so many of them take their partners along
    int followed = 0;   // and so many have done that
    int partner = -1;   // the next of the ring in hand, if one is
    int sort_kind = 0;  // from SORT_KINDS on, they stay shuffled
    int sorted = 1;
};

struct Removal : RemovalCursor {
    Routes& routes;
    LcgSubstream& stream;
    i32* removed;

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
        while (followed < to_follow && !routes.slice.pauses()) {
            if (partner < 0) partner = job.partner(removed[followed]);
            if (routes.nodes[partner].route >= 0) {
                take(partner, 1);
                partner = job.partner(partner);
            } else {
                partner = -1;
                ++followed;
            }
        }
    }

    DEVICE void take_strings() {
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
        if (job.precedes && job.routes > 1 && draw(2)) to_follow = count;
    }

    DEVICE void shuffle() {
        for (int last = count - 1; last > 0; --last) {
            const int other = draw(last + 1), node = removed[other];
            removed[other] = removed[last], removed[last] = node;
        }
        routes.slice.spend(count);
    }

    DEVICE void sort() {
        const RuinJob& job = routes.job;
        const auto key = [&](int node) {
            return job.sort_keys[sort_kind * job.cities + job.city_of(node)];
        };
        for (; sorted < count && !routes.slice.pauses(); ++sorted) {
            const int node = removed[sorted];
            int place = sorted;
            for (; place && key(removed[place - 1]) > key(node); --place)
                removed[place] = removed[place - 1];
            removed[place] = node;
            routes.slice.spend(2 * (1 + sorted - place));
        }
    }

    // At the start no stop has been placed yet.
    DEVICE void take_all() {
        routes.clear();
        for (int node = routes.job.routes; node < routes.job.nodes; ++node) removed[count++] = node;
    }

    // Removes some stops, and lists them in the order in which they are to be inserted.
    DEVICE void ruin(bool starts) {
        WarpSlice& slice = routes.slice;
        if (slice.enters()) {
            if (starts) take_all();
            else if (routes.job.cities > 1) take_strings();
        }
        if (slice.enters()) take_partners();
        if (slice.enters()) {
            shuffle();
            // Half of the time, the stops that are hardest to place by one measure come first.
            sort_kind = starts ? SORT_KINDS : draw(2 * SORT_KINDS);
        }
        if (slice.enters() && sort_kind < SORT_KINDS) sort();
    }
};
