// A first tour: each city in turn takes a near neighbour, as in Applegate, Cook and Rohe's
// quick-Boruvka. The paths that result are paired greedily, and a nearest-neighbour walk joins
// those that are left.
// One warp per particle: the lanes look at a city's neighbours together, and share long scans.
#pragma once
#include "edge/state.cuh"

// Paths grow only by this many nearest neighbours: a long edge taken early is hard to mend.
constexpr int PATH_WIDTH = 7;
// An end looks for a mate among its neighbours, and among this many ends before and after it.
constexpr int PAIRING_RANGE = 32;
constexpr int PAIRING_ROUNDS = 16;

// How far a first tour has come.
struct BuildingCursor {
    u32 drawn = 0;    // random words
    int current = 0;  // the next city to take a neighbour, or later the end of the walk
    int rounds = 1;   // of pairing. Each that pairs any ends adds one.
    int end_count = 0;
    int length = 0;  // of the walk
};

template <class City, class Weights> struct Builder : BuildingCursor {
    const EdgeJob& job;
    Tour<City> tour;  // a free link holds the city itself
    WarpSlice& slice;
    WarpSubstream stream;

    // While paths grow, the order's room holds each end's other end.
    DEVICE City& far_end(int city) const { return tour.order[city]; }
    // While they are paired, the inverse's room holds each end's choice.
    DEVICE City& choice(int city) const { return tour.place_of[city]; }
    // While they are joined, the inverse's room says which cities cannot be entered.
    DEVICE City& closed(int city) const { return tour.place_of[city]; }
    DEVICE int degree(int city) const {
        return ((int)tour.links[2 * city] != city) + ((int)tour.links[2 * city + 1] != city);
    }
    DEVICE bool may_connect(int end, int other) const {
        return (int)tour.links[2 * other + 1] == other && (int)far_end(end) != other;
    }

    DEVICE void connect(int a, int b) const {
        sync_lanes();
        if (lane() == 0) {
            const City a_end = far_end(a);
            const City b_end = far_end(b);
            tour.links[2 * a + degree(a)] = (City)b;
            tour.links[2 * b + degree(b)] = (City)a;
            far_end(a_end) = b_end;
            far_end(b_end) = a_end;
        }
        sync_lanes();
    }

    // The nearest neighbour that passes, or with `skips` one of those that follow it; else -1.
    template <class Test>
    DEVICE int neighbour_where(int city, int skips, int width, Test passes) const {
        const ReadOnly<i32> near = job.neighbours + (i64)city * job.width;
        int found = -1;
        for (int first = 0; first < width; first += LANES) {
            const int rank = first + lane();
            for (u32 open = lanes_where(rank < width && passes(near[rank])); open;
                 open &= open - 1) {
                found = near[first + lowest_bit(open)];
                if (skips-- == 0) return found;
            }
        }
        return found;
    }

    DEVICE void grow_paths(int detours) {
        const int cities = tour.cities;
        if (slice.enters()) {
            for (int city = lane(); city < cities; city += LANES)
                far_end(city) = tour.links[2 * city] = tour.links[2 * city + 1] = (City)city;
            sync_lanes();
            current = below(stream.next(), cities);
            slice.spend_together(cities, 1);
        }
        const ReadOnly<i32> partners = job.weights.partners;
        const Range locks = slice.next(partners ? 2 * cities : 0, 4);
        for (int i = locks.first; i < locks.end; ++i)
            if (partners[i] > i / 2 && may_connect(i / 2, partners[i])) connect(i / 2, partners[i]);
        const Range turns = slice.next(2 * cities, 4);  // two sweeps
        int taker = current;
        UNROLL(1)
        for (int turn = turns.first; turn < turns.end; ++turn, taker = tour.after(taker)) {
            if (degree(taker) == 2) continue;
            const u32 word = stream.next();
            const int skips = below(word, 1024) < detours ? 1 + word % 3 : 0;
            const int other = neighbour_where(taker, skips, lesser(job.width, PATH_WIDTH),
                                              [&](int near) { return may_connect(taker, near); });
            if (other >= 0) connect(taker, other);
        }
        current = taker;
    }

    // The end itself if it finds none. One lane.
    DEVICE int nearest_end(const i32* ends, int count, int index) const {
        const Weights weight(job.weights);
        const int end = ends[index];
        Least nearest = {LONGEST, end};
        const auto offer = [&](int other) {
            if (other != end && may_connect(end, other)) nearest.offer(weight(end, other), other);
        };
        const int last = lesser(index + PAIRING_RANGE, count - 1);
        UNROLL(1)
        for (int i = greater(index - PAIRING_RANGE, 0); i <= last; ++i) offer(ends[i]);
        UNROLL(1)
        for (int rank = 0; rank < job.width; ++rank)
            offer(job.neighbours[(i64)end * job.width + rank]);
        return nearest.index;
    }

    // Connects ends that are each other's nearest. A walk alone leaves clusters far too often.
    DEVICE_LARGE void pair_ends(i32* ends) {
        for (int round = 0; round < rounds; ++round) {
            if (slice.enters()) {
                end_count = list_where({0, tour.cities}, ends, [&](i64 city) {
                    return (int)tour.links[2 * city + 1] == city;
                });
                slice.spend_together(tour.cities, 2);
            }
            const Range choosing = slice.next(end_count, 8);
            for (int i = choosing.first + lane(); i < choosing.end; i += LANES)
                choice(ends[i]) = (City)nearest_end(ends, end_count, i);
            sync_lanes();
            const Range pairing = slice.next(end_count, 2);
            for (int first = pairing.first; first < pairing.end; first += LANES) {
                const int own = first + lane() < pairing.end ? ends[first + lane()] : -1;
                const bool leads =
                    own >= 0 && (int)choice(own) > own && (int)choice(choice(own)) == own;
                for (u32 left = lanes_where(leads); left; left &= left - 1) {
                    const int end = ends[first + lowest_bit(left)];
                    if (!may_connect(end, choice(end))) continue;
                    connect(end, choice(end));
                    rounds = lesser(round + 2, PAIRING_ROUNDS);
                }
            }
            sync_lanes();
        }
    }

    // Walks along the path that begins at `here`, to its far end.
    DEVICE void visit(int here) {
        int walked = length;
        sync_lanes();
        if (lane() == 0) {
            closed(here) = 1;
            for (int previous = here;;) {
                tour.order[walked++] = (City)here;
                const int next = tour.links[2 * here + ((int)tour.links[2 * here] == previous)];
                if (next == here) break;
                previous = here;
                here = next;
            }
            closed(here) = 1;
        }
        walked = from_lane(walked, 0);
        slice.spend(8 + walked - length);
        length = walked;
        sync_lanes();
        current = from_lane(here, 0);
    }

    // In the first window of city numbers that holds an open one.
    DEVICE int nearest_open() const {
        const Weights weight(job.weights);
        for (int radius = job.scan_radius;; radius *= 4) {
            Least nearest;
            const int first = greater(current - radius, 0);
            const int end = lesser(current + radius + 1, tour.cities);
            for (int other = first + lane(); other < end; other += LANES)
                if (!closed(other)) nearest.offer(weight(current, other), other);
            nearest.share();
            slice.spend_together(end - first, 2);
            if (nearest.index >= 0) return nearest.index;
        }
    }

    DEVICE void join_paths() {
        if (slice.enters()) {
            sync_lanes();
            for (int city = lane(); city < tour.cities; city += LANES)
                closed(city) = degree(city) == 2;
            sync_lanes();
            int first = below(stream.next(), tour.cities);
            while (closed(first)) first = tour.after(first);
            visit(first);
            slice.spend_together(tour.cities, 2);
        }
        if (slice.enters())
            while (length < tour.cities && !slice.pauses()) {
                const int near = neighbour_where(current, 0, job.width,
                                                 [&](int other) { return !closed(other); });
                visit(near >= 0 ? near : nearest_open());
            }
        if (!slice.enters()) return;
        for (int place = lane(); place < tour.cities; place += LANES)
            tour.place_of[tour.order[place]] = (City)place;
        slice.spend_together(tour.cities, 2);
    }
};

template <class City, class Weights>
DEVICE void construct(const EdgeJob& job, Tour<City> tour, RandomStream rng, Scratch scratch,
                      WarpSlice& slice) {
    const int cities = tour.cities;
    i32* ends = scratch.take<i32>(cities);
    Builder<City, Weights> builder = {{}, job, tour, slice, {rng, FOR_START}};
    BuildingCursor& cursor = builder;
    slice.restore(cursor);
    builder.stream.seek(cursor.drawn);
    // Of 1,024 steps: a fifth except for the first particle, and on tiny instances nearly all.
    const int detours = (rng.particle ? 200 : 0) + 4096 / cities;
    builder.grow_paths(detours);
    // Pairing joins clusters much the same way each time, so half a swarm goes without.
    if (job.regions > 1 && rng.particle % 2 == 0) builder.pair_ends(ends);
    builder.join_paths();
    cursor.drawn = builder.stream.drawn;
    slice.save(cursor);
}
