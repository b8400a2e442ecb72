// A randomised nearest-neighbour tour. One warp per particle: the lanes look at a city's
// neighbours together, and share the scan when all of those are taken.
#pragma once
#include "edge/state.cuh"

template <class City, class Weights> struct Builder {
    const EdgeJob& job;
    Tour<City> tour;
    City* closed;  // visited, or inside a chain of locked edges
    int length;

    // Visits a city and the chain of locked edges that it begins. Returns the chain's far end.
    DEVICE int visit(int city) {
        const i32* partners = job.weights.partners;
        sync_lanes();
        for (int previous = -1;;) {
            if (lane() == 0) {
                tour.put(length, city);
                closed[city] = 1;
            }
            if (++length == tour.cities || !partners) break;
            const int next = partners[2 * city + (previous >= 0 && partners[2 * city] == previous)];
            if (next < 0) break;
            previous = city;
            city = next;
        }
        sync_lanes();
        return city;
    }

    // The nearest open neighbour, or with `skips` one of those that follow it; else -1.
    DEVICE int open_neighbour(int city, int skips) const {
        const i32* near = job.neighbours + (i64)city * job.width;
        int found = -1;
        for (int first = 0; first < job.width; first += LANES) {
            const int rank = first + lane();
            for (u32 open = lanes_where(rank < job.width && !closed[near[rank]]); open;
                 open &= open - 1) {
                found = near[first + lowest_bit(open)];
                if (skips-- == 0) return found;
            }
        }
        return found;
    }

    // Cities are numbered so that close numbers lie close, so a window of numbers is a region.
    DEVICE int nearest_open(int city) const {
        const Weights weight(job.weights);
        for (int radius = job.scan_radius;; radius *= 4) {
            Least nearest;
            const int end = lesser(city + radius + 1, tour.cities);
            for (int other = greater(city - radius, 0) + lane(); other < end; other += LANES)
                if (!closed[other]) nearest.offer(weight(city, other), other);
            nearest.share();
            if (nearest.index >= 0) return nearest.index;
        }
    }
};

template <class City, class Weights>
DEVICE void construct(const EdgeJob& job, Tour<City> tour, Dice dice) {
    const int cities = tour.cities;
    const i32* partners = job.weights.partners;
    Builder<City, Weights> builder = {job, tour, tour.links, 0};
    for (int city = lane(); city < cities; city += LANES)
        builder.closed[city] = partners && partners[2 * city + 1] >= 0;
    sync_lanes();

    Stream stream(dice, FOR_START);
    int city = below(stream.next(), cities);
    // Only a chain's end can begin a tour, unless the locks make one whole cycle.
    for (int tries = 0; tries < cities && builder.closed[city]; ++tries) city = tour.after(city);
    for (city = builder.visit(city); builder.length < cities; city = builder.visit(city)) {
        // Detours: at a fifth of the steps, and on tiny instances at nearly all.
        const u32 word = stream.next();
        const bool detours = below(word, 1024) < 200 + 4096 / cities;
        const int near = builder.open_neighbour(city, detours ? 1 + word % 3 : 0);
        city = near >= 0 ? near : builder.nearest_open(city);
    }
}
