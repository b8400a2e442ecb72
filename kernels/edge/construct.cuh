// A first tour: each city in turn takes a near neighbour, as in Applegate, Cook and Rohe's
// quick-Boruvka. The paths that result are paired greedily, and a nearest-neighbour walk joins
// those that are left.
// One warp per particle: the lanes look at a city's neighbours together, and share long scans.
#pragma once
#include "edge/state.cuh"

// Paths grow only by this many nearest neighbours: a long edge taken early is hard to mend.
constexpr int PATH_WIDTH = 7;
// An end looks for a mate among its neighbours, and among this many ends before and after it.
constexpr int PAIRING_RANGE = 32, PAIRING_ROUNDS = 16;

template <class City, class Weights> struct Builder {
    const EdgeJob& job;
    Tour<City> tour;  // a free link holds the city itself
    int length;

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
            const City a_end = far_end(a), b_end = far_end(b);
            tour.links[2 * a + degree(a)] = (City)b;
            tour.links[2 * b + degree(b)] = (City)a;
            far_end(a_end) = b_end, far_end(b_end) = a_end;
        }
        sync_lanes();
    }

    // The nearest neighbour that passes, or with `skips` one of those that follow it; else -1.
    template <class Test>
    DEVICE int neighbour_where(int city, int skips, int width, Test passes) const {
        const i32* near = job.neighbours + (i64)city * job.width;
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

    DEVICE void grow_paths(Substream& stream, int detours) const {
        const int cities = tour.cities;
        for (int city = lane(); city < cities; city += LANES)
            far_end(city) = tour.links[2 * city] = tour.links[2 * city + 1] = (City)city;
        sync_lanes();
        const i32* partners = job.weights.partners;
        for (int i = 0; partners && i < 2 * cities; ++i)
            if (partners[i] > i / 2 && may_connect(i / 2, partners[i])) connect(i / 2, partners[i]);
        UNROLL(1)
        for (int sweep = 0, city = below(stream.next(), cities); sweep < 2; ++sweep)
            for (int i = 0; i < cities; ++i, city = tour.after(city)) {
                if (degree(city) == 2) continue;
                const u32 word = stream.next();
                const int skips = below(word, 1024) < detours ? 1 + word % 3 : 0;
                const int other =
                    neighbour_where(city, skips, lesser(job.width, PATH_WIDTH),
                                    [&](int near) { return may_connect(city, near); });
                if (other >= 0) connect(city, other);
            }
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
    DEVICE_LARGE void pair_ends(i32* ends) const {
        for (int round = 0, paired = 1; paired && round < PAIRING_ROUNDS; ++round) {
            const int count = list_where({0, tour.cities}, ends, [&](i64 city) {
                return (int)tour.links[2 * city + 1] == city;
            });
            for (int i = lane(); i < count; i += LANES)
                choice(ends[i]) = (City)nearest_end(ends, count, i);
            sync_lanes();
            paired = 0;
            for (int first = 0; first < count; first += LANES) {
                const int own = first + lane() < count ? ends[first + lane()] : -1;
                const bool leads =
                    own >= 0 && (int)choice(own) > own && (int)choice(choice(own)) == own;
                for (u32 left = lanes_where(leads); left; left &= left - 1) {
                    const int end = ends[first + lowest_bit(left)];
                    if (may_connect(end, choice(end))) connect(end, choice(end)), paired = 1;
                }
            }
            sync_lanes();
        }
    }

    // Visits the path that a city begins. Returns its far end.
    DEVICE int visit(int city) {
        sync_lanes();
        if (lane() == 0) {
            closed(city) = 1;
            for (int previous = city;;) {
                tour.order[length++] = (City)city;
                const int next = tour.links[2 * city + ((int)tour.links[2 * city] == previous)];
                if (next == city) break;
                previous = city, city = next;
            }
            closed(city) = 1;
        }
        length = from_lane(length, 0);
        sync_lanes();
        return from_lane(city, 0);
    }

    // In the first window of city numbers that holds an open one.
    DEVICE int nearest_open(int city) const {
        const Weights weight(job.weights);
        for (int radius = job.scan_radius;; radius *= 4) {
            Least nearest;
            const int end = lesser(city + radius + 1, tour.cities);
            for (int other = greater(city - radius, 0) + lane(); other < end; other += LANES)
                if (!closed(other)) nearest.offer(weight(city, other), other);
            nearest.share();
            if (nearest.index >= 0) return nearest.index;
        }
    }

    DEVICE void join_paths(Substream& stream) {
        sync_lanes();
        for (int city = lane(); city < tour.cities; city += LANES) closed(city) = degree(city) == 2;
        sync_lanes();
        int city = below(stream.next(), tour.cities);
        while (closed(city)) city = tour.after(city);
        for (city = visit(city); length < tour.cities; city = visit(city)) {
            const int near =
                neighbour_where(city, 0, job.width, [&](int other) { return !closed(other); });
            city = near >= 0 ? near : nearest_open(city);
        }
        for (int place = lane(); place < tour.cities; place += LANES)
            tour.place_of[tour.order[place]] = (City)place;
    }
};

// `scratch` holds a number for each city.
template <class City, class Weights>
DEVICE void construct(const EdgeJob& job, Tour<City> tour, RandomStream rng, i32* scratch) {
    Builder<City, Weights> builder = {job, tour, 0};
    Substream stream(rng, FOR_START);
    // Of 1,024 steps: a fifth except for the first particle, and on tiny instances nearly all.
    const int detours = (rng.particle ? 200 : 0) + 4096 / tour.cities;
    builder.grow_paths(stream, detours);
    // Pairing joins clusters much the same way each time, so half a swarm goes without.
    if (job.regions > 1 && rng.particle % 2 == 0) builder.pair_ends(scratch);
    builder.join_paths(stream);
}
