// Ruin: Christiaens and Vanden Berghe's removal of strings of stops near a random one. One lane.
#pragma once
#include "common/random.cuh"
#include "ruin/routes.cuh"

constexpr int MAX_STRINGS = 4;
constexpr int MAX_STRING = 8;
constexpr int MAX_SPARED = 12;      // stops that stay, in the middle of a split string
constexpr int SAME_ROUTE_ODDS = 8;  // against a second string from one route, where routes are many
constexpr int FEW_ROUTES = 3;
constexpr int MAX_RECALLED = 32;  // neighbours among which unserved stops get another chance

template <class Rules> struct Removal {
    Routes<Rules>& routes;
    const RuinJob& job;
    LcgSubstream& stream;
    PartnerCursor& cursor;

    DEVICE int draw(int bound) { return below(stream.next(), bound); }
    DEVICE int random_stop() { return job.stop_cities[draw(job.stops)]; }
    DEVICE void list(int stop) { routes.list(REMOVED_STOPS)[routes.record.removed++] = stop; }
    DEVICE bool stays(int node) const {
        return job.is_depot(node) || (job.allowed && job.city(node).hold != FREE);
    }

    // Removes stops from `node` on, up to one that stays. Returns the node that follows them.
    DEVICE int take(int node, int most) {
        const int first = node;
        for (; most && !stays(node); --most, node = routes.nodes[node].next) list(node);
        if (node != first) routes.remove_between(routes.nodes[first].previous, node);
        return node;
    }

    DEVICE void take_string(int node) {
        const Node* nodes = routes.nodes;
        const int length = 1 + draw(MAX_STRING);
        int spared = draw(2) ? 0 : draw(MAX_SPARED + 1);
        int count = spared ? draw(length) : length;
        for (int back = draw(length + spared); back && !stays(nodes[node].previous); --back)
            node = nodes[node].previous;
        UNROLL(1)
        for (int left = length; left; count = left) {
            node = take(node, count);
            left -= count;
            for (; spared && !job.is_depot(node); --spared) node = nodes[node].next;
        }
    }

    // A kept stop is never inserted anew, so only this can change its window or its break.
    DEVICE void vary_mode(int stop) {
        const Node& node = routes.nodes[stop];
        const Route& route = routes.routes[node.route];
        const int mode = draw(2 * job.city(stop).windows);
        const bool may_rest = job.vehicle(route.kind).has_break && route.breaks == node.mode % 2;
        routes.set_mode(stop, may_rest ? mode : mode - mode % 2);
    }

    DEVICE void recall(int stop) {
        if (const int leader = job.city(stop).leader; leader >= 0) stop = leader;
        if (routes.nodes[stop].route != UNSERVED) return;
        routes.count_absence(stop, -1);
        list(stop);
    }

    DEVICE void take_strings(int centre) {
        if (job.has_optional_stops) {
            const int count = lesser(draw(MAX_RECALLED + 1), job.width);
            UNROLL(1)
            for (int rank = -2; rank < count; ++rank)
                recall(rank == -2 ? random_stop()
                       : rank < 0 ? centre
                                  : job.neighbour(centre, rank));
        }
        int strings = 1 + draw(MAX_STRINGS);
        NOT_UNROLLED
        for (int rank = -1; strings && rank < job.width; ++rank) {
            const int node = rank < 0 ? centre : job.neighbour(centre, rank);
            const int route = routes.nodes[node].route;
            if (route < 0) continue;
            const bool is_ruined = routes.routes[route].is_changed;
            if (is_ruined && routes.totals.used > FEW_ROUTES && draw(SAME_ROUTE_ODDS)) continue;
            if (!stays(node)) take_string(node);
            else if (Rules::HAS_WINDOWS && (job.has_breaks || job.most_windows > 1))
                vary_mode(node);
            --strings;
        }
        if (!job.follows) return;
        cursor.to_follow = routes.record.removed;
        cursor.takes_all = job.routes > 1 && draw(2);
    }

    // The stops of a group can change their route only all at once.
    DEVICE void take_partners() {
        while (cursor.followed < cursor.to_follow && !routes.slice.pauses()) {
            const City& city = job.city(routes.list(REMOVED_STOPS)[cursor.followed]);
            if (cursor.partner < 0) cursor.partner = city.partner;
            routes.slice.spend(2);
            if ((cursor.takes_all || city.leader >= 0) && routes.nodes[cursor.partner].route >= 0) {
                take(cursor.partner, 1);
                cursor.partner = job.city(cursor.partner).partner;
            } else {
                cursor.partner = -1;
                ++cursor.followed;
            }
        }
    }

    // Of a group that moves as a whole, only the leader stays in the list.
    DEVICE void keep_leaders() {
        const int count = routes.record.removed;
        routes.record.removed = 0;
        for (int i = 0; i < count; ++i) {
            const int stop = routes.list(REMOVED_STOPS)[i];
            const int leader = job.city(stop).leader;
            if (leader < 0 || leader == stop) list(stop);
        }
        routes.slice.spend(2 * count);
    }

    // At the start, every stop that is on no route is still to be inserted.
    DEVICE void list_all() {
        for (int i = 0; i < job.stops; ++i)
            if (routes.nodes[job.stop_cities[i]].route < 0) list(job.stop_cities[i]);
        routes.slice.spend(2 * job.stops);
    }

    DEVICE void shuffle() {
        i32* removed = routes.list(REMOVED_STOPS);
        for (int last = routes.record.removed - 1; last > 0; --last) {
            const int other = draw(last + 1);
            const int stop = removed[other];
            removed[other] = removed[last];
            removed[last] = stop;
        }
        routes.slice.spend(routes.record.removed);
    }
};
