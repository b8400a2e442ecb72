// Applying a cycle to a tour: exchange its edges, then join the subtours. One lane per candidate.
// The tour is only read; a candidate is a list of cuts in it and of how their ends are joined.
#pragma once
#include "edge/state.cuh"

// Joining costs time in proportion to a subtour's size, so a large one is joined only for a cycle
// that already gains, and only to its cities' nearest few neighbours.
constexpr int SMALL_SUBTOUR = 50, LARGE_WIDTH = 5;

template <class City, class Weights> struct Assembly {
    const EdgeJob& job;
    Tour<City> tour;
    Weights weight;
    Cut* cuts;
    i32* sorted;  // place * 512 + cut, ascending
    i32* sizes;   // of each subtour; 0 once joined to another
    int count;

    static constexpr int CUT_BITS = 9, CUT_MASK = (1 << CUT_BITS) - 1;

    DEVICE i32& mate(int end) const { return cuts[end / 2].mate[end % 2]; }
    DEVICE int city_at(int end) const { return cuts[end / 2].city[end % 2]; }
    DEVICE int segment_of(int end) const { return end % 2 ? end / 2 : cuts[end / 2].previous; }
    DEVICE int far_end(int end) const {
        return end % 2 ? 2 * cuts[end / 2].next : 2 * cuts[end / 2].previous + 1;
    }
    DEVICE int length_of(int segment) const {
        return tour.wrapped(cuts[cuts[segment].next].place - cuts[segment].place - 1) + 1;
    }
    DEVICE void join(int a, int b) const { mate(a) = b, mate(b) = a; }

    DEVICE int segment_at(int place) const {
        const int key = place << CUT_BITS;
        int first = 0;
        for (int left = count; left > 1; left -= left / 2)
            first += sorted[first + left / 2] < key ? left / 2 : 0;
        return sorted[sorted[first] < key ? first : count - 1] & CUT_MASK;
    }

    DEVICE int add_cut(int place) {
        cuts[count].place = place;
        cuts[count].city[0] = tour.order[place];
        cuts[count].city[1] = tour.order[tour.after(place)];
        const int key = place << CUT_BITS | count;
        int i = count;
        for (; i && sorted[i - 1] > key; --i) sorted[i] = sorted[i - 1];
        sorted[i] = key;
        return count++;
    }

    // The end at `place` on that side, if the tour is cut there; else -1.
    DEVICE int end_at(int place, int segment, bool forward) const {
        const int cut = forward ? cuts[segment].next : segment;
        return cuts[cut].place == (forward ? place : tour.before(place)) ? 2 * cut + !forward : -1;
    }

    DEVICE int beside(int place, int segment, bool forward) const {
        const int end = end_at(place, segment, forward);
        return end >= 0 ? city_at(mate(end)) : tour.order[forward ? tour.after(place) : tour.before(place)];
    }

    // The end of `city` that faces `other`, cutting the tour between them if need be.
    DEVICE int expose(int city, int other) {
        const int place = tour.place_of[city], segment = segment_at(place);
        const bool forward = beside(place, segment, true) == other;
        const int end = end_at(place, segment, forward);
        if (end >= 0) return end;
        const int cut = add_cut(forward ? place : tour.before(place));
        cuts[cut].subtour = cuts[segment].subtour;
        cuts[cut].previous = segment;
        cuts[cut].next = cuts[segment].next;
        cuts[cuts[cut].next].previous = cut;
        cuts[segment].next = cut;
        join(2 * cut, 2 * cut + 1);
        return 2 * cut + !forward;
    }

    DEVICE i64 cycle_gain(const i32* cycle, int length) const {
        i64 gain = 0;
        for (int i = 0; i < length; i += 2)
            gain += weight(cycle[i], cycle[i + 1]) - weight(cycle[i], cycle[i ? i - 1 : length - 1]);
        return gain;
    }

    // Exchanges the cycle's edges. Returns the number of subtours, numbered in the order in which
    // the cycle meets them.
    DEVICE int exchange(const i32* cycle, int length) {
        count = 0;
        const auto first_end = [&](int cut) { return 2 * cut + (cuts[cut].city[0] != cycle[2 * cut]); };
        for (int i = 0; i < length; i += 2) {
            const int place = tour.place_of[cycle[i]];
            add_cut(tour.order[tour.after(place)] == cycle[i + 1] ? place : tour.before(place));
        }
        for (int i = 0, last = sorted[count - 1] & CUT_MASK; i < count; ++i) {
            const int cut = sorted[i] & CUT_MASK;
            cuts[cut].subtour = -1;
            cuts[cut].previous = last;
            last = cuts[last].next = cut;
            join(first_end(i), first_end(i ? i - 1 : count - 1) ^ 1);
        }
        int subtours = 0;
        for (int cut = 0; cut < count; ++cut) {
            int size = 0;
            for (int end = first_end(cut); cuts[segment_of(end)].subtour < 0; end = mate(far_end(end))) {
                cuts[segment_of(end)].subtour = subtours;
                size += length_of(segment_of(end));
            }
            if (size) sizes[subtours++] = size;
        }
        return subtours;
    }

    // Replaces u-u2 and v-v2 with u-v and u2-v2.
    struct Joint {
        i64 cost;
        int u, v, u2, v2;

        DEVICE bool beats(const Joint& other) const {
            if (cost != other.cost) return cost < other.cost;
            if (u != other.u) return u < other.u;
            if (v != other.v) return v < other.v;
            return u2 != other.u2 ? u2 < other.u2 : v2 < other.v2;
        }
    };

    struct Sides {
        int city[2];
        i64 weight[2];
    };

    DEVICE Sides sides_of(int city, int place, int segment) const {
        const int a = beside(place, segment, false), b = beside(place, segment, true);
        return {{a, b}, {weight(city, a), weight(city, b)}};
    }

    // As in Lin and Kernighan's search, the first new edge may not use up the whole gain.
    DEVICE Joint cheapest_joint(int subtour, i64 gain) const {
        Joint best = {LONGEST, -1};
        const int width = lesser(job.width, sizes[subtour] > SMALL_SUBTOUR ? LARGE_WIDTH : 64);
        for (int segment = 0; segment < count; ++segment) {
            if (cuts[segment].subtour != subtour) continue;
            const int first = tour.after(cuts[segment].place), length = length_of(segment);
            for (int step = 0, place = first; step < length; ++step, place = tour.after(place)) {
                const int u = tour.order[place];
                const i64 row = (i64)u * job.width;
                u64 outside = 0;
                for (int rank = 0; rank < width; ++rank)
                    outside |= (u64)(tour.wrapped(tour.place_of[job.neighbours[row + rank]] - first) >= length) << rank;
                if (!outside) continue;
                const Sides at_u = sides_of(u, place, segment);
                const i64 reach = gain + greater(at_u.weight[0], at_u.weight[1]);
                for (; outside; outside &= outside - 1) {
                    const int rank = lowest_bit(outside);
                    const i64 bridge = job.neighbour_weights[row + rank];
                    if (bridge > reach) break;
                    const int v = job.neighbours[row + rank], v_place = tour.place_of[v];
                    const int v_segment = segment_at(v_place);
                    if (cuts[v_segment].subtour == subtour) continue;
                    const Sides at_v = sides_of(v, v_place, v_segment);
#pragma unroll
                    for (int i = 0; i < 4; ++i) {
                        const int u2 = at_u.city[i / 2], v2 = at_v.city[i % 2];
                        const i64 cost = bridge + weight(u2, v2) - at_u.weight[i / 2] - at_v.weight[i % 2];
                        const Joint joint = {cost, u, v, u2, v2};
                        if (joint.beats(best)) best = joint;
                    }
                }
            }
        }
        return best;
    }

    // Builds the candidate. Returns by how much it shortens the tour, or 0 if it does not.
    DEVICE i64 assemble(const i32* cycle, int length) {
        i64 gain = cycle_gain(cycle, length);
        const int subtours = exchange(cycle, length);
        for (int joints = 1; joints < subtours; ++joints) {
            int smallest = 0;
            for (int subtour = 1; subtour < subtours; ++subtour)
                if (sizes[subtour] && sizes[subtour] < sizes[smallest]) smallest = subtour;
            if (gain <= 0 && sizes[smallest] > SMALL_SUBTOUR) return 0;
            const Joint joint = cheapest_joint(smallest, gain);
            if (joint.u < 0) return 0;
            gain -= joint.cost;
            const int u_end = expose(joint.u, joint.u2), v_end = expose(joint.v, joint.v2);
            const int other = cuts[segment_of(v_end)].subtour;
            join(mate(u_end), mate(v_end));
            join(u_end, v_end);
            const int kept = lesser(smallest, other), dropped = greater(smallest, other);
            for (int segment = 0; segment < count; ++segment)
                if (cuts[segment].subtour == dropped) cuts[segment].subtour = kept;
            sizes[kept] += sizes[dropped];
            sizes[dropped] = 0;
        }
        return greater(gain, (i64)0);
    }

    // Calls visit(a, b, change) for each edge removed (-1) or added (+1).
    template <class Visit> DEVICE void for_each_change(Visit visit) const {
        for (int end = 0; end < 2 * count; ++end) {
            const int city = city_at(end), joined = city_at(mate(end));
            // An edge may be cut and then joined again, which is no change.
            if (end < mate(end) && tour.links[2 * city] != joined && tour.links[2 * city + 1] != joined)
                visit(city, joined, 1);
            const int parted = city_at(end ^ 1);
            if (end % 2 == 0 && joined != parted &&
                beside(cuts[end / 2].place, segment_of(end), false) != parted)
                visit(city, parted, -1);
        }
    }

    // Makes the candidate the tour, leaving its longest segment in place. For all lanes.
    DEVICE void rewrite(City* buffer) const {
        int longest = 0;
        for (int segment = 1; segment < count; ++segment)
            if (length_of(segment) > length_of(longest)) longest = segment;
        const int exit = far_end(2 * longest + 1);
        int moved = 0;
        for (int end = mate(exit); segment_of(end) != longest; end = mate(far_end(end))) {
            const int first = tour.place_of[city_at(end)], length = length_of(segment_of(end));
            const int direction = end % 2 ? 1 : -1;
            const int unwrapped = lesser(length, end % 2 ? tour.cities - first : first + 1);
            const City* from = tour.order + first;
            for (int i = lane(); i < unwrapped; i += LANES) buffer[moved + i] = from[direction * i];
            for (int i = unwrapped + lane(); i < length; i += LANES)
                buffer[moved + i] = from[direction * (i - tour.cities)];
            moved += length;
        }
        sync_lanes();
        const int first = cuts[exit / 2].place + 1, unwrapped = lesser(moved, tour.cities - first);
        for (int i = lane(); i < unwrapped; i += LANES) tour.put(first + i, buffer[i]);
        for (int i = unwrapped + lane(); i < moved; i += LANES) tour.put(i - unwrapped, buffer[i]);
    }
};
