// E-sets of several AB-cycles, after Nagata and Kobayashi's block2. Two AB-cycles are tied once for
// each city that they share, and once for each path of common edges between them. Ties that leave
// an E-set make subtours, so a tabu search makes them few. One warp per block of a particle: the
// lanes share the cycles, and the cities of a cycle.
#pragma once
#include "edge/ab_cycles.cuh"
#include "edge/offspring.cuh"

constexpr int MAX_BLOCK_CYCLES = 512;  // that are traced in a block; a power of two
constexpr int MAX_COMMON_PATH = 4096;  // edges; a longer one ties nothing, so no cost grows with n
constexpr int TABU_PATIENCE = 12;      // steps without fewer ties
constexpr int MAX_TENURE = 10;         // steps for which a cycle that came or went is left alone

template <class City> struct ESetSearch {
    Walk<City> walk;
    int count;     // of cycles. That number itself stands for any cycle that was not traced.
    i32* tied;     // the cycle that each entry of `walk.cycles` is tied to
    i32* by_size;  // the cycles, largest first
    // The rest have an entry for each cycle.
    i32* degrees;  // its ties to all others
    i32* inward;   // its ties to the others in the E-set
    i32* is_in;
    i32* was_in;        // the E-set with the fewest ties so far
    i32* tabu;          // the last step in which it may not come or go
    i32* e_set_cities;  // these two are the arrays of the ESet that is written
    i32* e_set_previous;

    DEVICE ESetSearch(const EdgeJob& job, const Walk<City>& walk, int count, int entries,
                      Scratch& scratch)
        : walk(walk),
          count(count),
          tied(scratch.take<i32>(entries)),
          by_size(scratch.take<i32>(count)),
          degrees(scratch.take<i32>(count)),
          inward(scratch.take<i32>(count + 1)),
          is_in(scratch.take<i32>(count + 1)),
          was_in(scratch.take<i32>(count)),
          tabu(scratch.take<i32>(count)),
          e_set_cities(scratch.take<i32>(2 * job.max_cuts)),
          e_set_previous(scratch.take<i32>(job.max_cuts)) {}

    DEVICE int start(int cycle) const { return walk.cycle_starts[cycle]; }
    DEVICE int length(int cycle) const { return start(cycle + 1) - start(cycle); }
    DEVICE ESet alone(int cycle) const {
        return {walk.cycles + start(cycle), nullptr, length(cycle) / 2};
    }
    // Larger cycles have lesser keys.
    DEVICE int key(int cycle) const { return cycle - MAX_BLOCK_CYCLES * length(cycle); }

    // The other end of the common path from a city, or the city itself if it has no common edge.
    // -1 if it is too far.
    DEVICE int path_end(int city) const {
        const u32 unshared = walk.first_visit(city).unwalked & 3;
        if (unshared == 3) return city;
        const Tour<City> own = walk.own;
        const int step = own.beside(city, true) == (int)own.links[2 * city + unshared % 2] ? 1 : -1;
        int place = own.place_of[city];
        for (int left = MAX_COMMON_PATH; left; --left) {
            place = own.wrapped(place + step);
            if (walk.differs(own.order[place])) return own.order[place];
        }
        return -1;
    }

    // A city lies on up to two cycles, and its visit's `seen` is free to hold them.
    DEVICE_LARGE void find_ties() const {
        const int entries = start(count);
        for (int cycle = 0; lane() == 0 && cycle < count; ++cycle)
            for (int i = start(cycle); i < start(cycle + 1); ++i) {
                i32* owners = walk.visits[walk.visited(walk.cycles[i])].seen;
                owners[owners[0] >= 0] = cycle;
                tied[i] = cycle;
            }
        i32* keys = tabu;
        for (int cycle = lane(); cycle < count; cycle += LANES) {
            degrees[cycle] = 0;
            keys[cycle] = key(cycle);
        }
        sync_lanes();
        for (int cycle = lane(); cycle < count; cycle += LANES)
            by_size[count_under(keys, count, key(cycle))] = cycle;
        for (int i = lane(); i < entries; i += LANES) {
            const int own = tied[i];
            const int end = path_end(walk.cycles[i]);
            const int visit = end < 0 ? -1 : walk.visited(end);
            const i32* owners = walk.visits[greater(visit, 0)].seen;
            const int other = visit < 0 ? -1 : owners[end == walk.cycles[i] && owners[0] == own];
            tied[i] = other < 0 ? count : other;
            if (other != own) lane_add(degrees + own, 1);
        }
        sync_lanes();
    }

    // By how much the ties that leave the E-set grow if the cycle comes or goes.
    DEVICE int growth(int cycle) const {
        return (degrees[cycle] - 2 * inward[cycle]) * (1 - 2 * is_in[cycle]);
    }

    // Takes the cycle into the E-set or out of it, and returns that growth.
    DEVICE int toggle(int cycle) const {
        const int grown = growth(cycle);
        const int step = 1 - 2 * is_in[cycle];
        sync_lanes();
        for (int i = start(cycle) + lane(); i < start(cycle + 1); i += LANES)
            if (tied[i] != cycle) lane_add(inward + tied[i], step);
        if (lane() == 0) is_in[cycle] += step;
        sync_lanes();
        return grown;
    }

    DEVICE void keep() const {
        for (int cycle = lane(); cycle < count; cycle += LANES) was_in[cycle] = is_in[cycle];
    }

    // Begins with the centre and a random half of the smaller cycles that are tied to it.
    DEVICE int begin(int centre, LcgSubstream& stream) const {
        for (int cycle = lane(); cycle <= count; cycle += LANES) inward[cycle] = is_in[cycle] = 0;
        sync_lanes();
        int ties = toggle(centre);
        for (int cycle = lane(); cycle < count; cycle += LANES) {
            was_in[cycle] = inward[cycle] && key(cycle) > key(centre);
            tabu[cycle] = 0;
        }
        sync_lanes();
        for (int first = 0; first < count; first += LANES)
            for (u32 left = lanes_where(first + lane() < count && was_in[first + lane()]); left;
                 left &= left - 1)
                if (stream.next() >> 31) ties += toggle(first + lowest_bit(left));
        return ties;
    }

    // Leaves the E-set with the fewest ties in `was_in`.
    DEVICE_LARGE void search(int centre, LcgSubstream& stream) const {
        constexpr int NO_MOVE = 1 << 30;
        int ties = begin(centre, stream);
        int fewest = ties;
        keep();
        for (int step = 1, idle = 0; idle < TABU_PATIENCE && fewest; ++step, ++idle) {
            int best = NO_MOVE;
            for (int cycle = lane(); cycle < count; cycle += LANES) {
                const int grown = growth(cycle);
                const bool is_near = (cycle != centre) & ((is_in[cycle] | inward[cycle]) != 0);
                const bool is_free = (tabu[cycle] < step) | (ties + grown < fewest);
                best = lesser(best, is_near & is_free ? grown * MAX_BLOCK_CYCLES + cycle : NO_MOVE);
            }
            best = least_of_lanes(best);
            if (best == NO_MOVE) continue;
            const int cycle = best & (MAX_BLOCK_CYCLES - 1);
            const int tenure = below(stream.next(), MAX_TENURE);
            ties += toggle(cycle);
            if (lane() == 0) tabu[cycle] = step + 1 + tenure;
            CHECK(ties >= 0);
            if (ties < fewest) {
                fewest = ties;
                idle = -1;
                keep();
            }
            sync_lanes();
        }
        sync_lanes();
    }

    // Lists the kept cycles. It is left empty if they remove over `most` edges, or are all there
    // are, since that offspring is merely the guide.
    DEVICE_LARGE ESet written(int most) const {
        int edges = 0;
        int members = 0;
        for (int first = 0; first < count; first += LANES)
            for (u32 left = lanes_where(first + lane() < count && was_in[first + lane()]); left;
                 left &= left - 1, ++members) {
                const int cycle = first + lowest_bit(left);
                const int own = length(cycle) / 2;
                if (edges + own > most) return {};
                for (int i = lane(); i < 2 * own; i += LANES) {
                    e_set_cities[2 * edges + i] = walk.cycles[start(cycle) + i];
                    if (i < own) e_set_previous[edges + i] = edges + (i ? i : own) - 1;
                }
                edges += own;
            }
        sync_lanes();
        return {e_set_cities, e_set_previous, members == count && count > 1 ? 0 : edges};
    }
};
