// A changed tour that is never copied: a list of cuts in the old one, and of how their ends are
// joined. One lane per candidate, except for `rewrite`.
#pragma once
#include "edge/state.cuh"

// A cut removes the tour's edge after `place`. End 2c is the city before cut c, end 2c + 1 the
// city after it, and segment c runs from there to the next cut.
struct Cut {
    i32 place;
    i32 next;
    i32 previous;
    i32 subtour;  // of segment c
    i32 city[2];
    i32 mate[2];  // the end that each end is now joined to
};

template <class City> struct Candidate {
    Tour<City> tour;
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
        return end >= 0 ? city_at(mate(end))
                        : tour.order[forward ? tour.after(place) : tour.before(place)];
    }

    // The end of `city` that faces `other`, cutting the tour between them if need be.
    DEVICE_LARGE int expose(int city, int other) {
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

    // Exchanges the cycle's edges. Returns the number of subtours, numbered in the order in which
    // the cycle meets them.
    DEVICE_LARGE int exchange(const i32* cycle, int length) {
        count = 0;
        const auto first_end = [&](int cut) {
            return 2 * cut + (cuts[cut].city[0] != cycle[2 * cut]);
        };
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
            for (int end = first_end(cut); cuts[segment_of(end)].subtour < 0;
                 end = mate(far_end(end))) {
                cuts[segment_of(end)].subtour = subtours;
                size += length_of(segment_of(end));
            }
            if (size) sizes[subtours++] = size;
        }
        return subtours;
    }

    // Joins two subtours: u-u2 and v-v2 become u-v and u2-v2. The lower number lives on.
    DEVICE_LARGE void splice(int u, int v, int u2, int v2) {
        const int u_end = expose(u, u2), v_end = expose(v, v2);
        const int one = cuts[segment_of(u_end)].subtour, other = cuts[segment_of(v_end)].subtour;
        join(mate(u_end), mate(v_end));
        join(u_end, v_end);
        const int kept = lesser(one, other), dropped = greater(one, other);
        for (int segment = 0; segment < count; ++segment)
            if (cuts[segment].subtour == dropped) cuts[segment].subtour = kept;
        sizes[kept] += sizes[dropped];
        sizes[dropped] = 0;
    }

    // Calls visit(a, b, change) for each edge removed (-1) or added (+1).
    template <class Visit> DEVICE void for_each_change(Visit visit) const {
        for (int end = 0; end < 2 * count; ++end) {
            const int city = city_at(end), joined = city_at(mate(end));
            // An edge may be cut and then joined again, which is no change.
            if (end < mate(end) && tour.links[2 * city] != joined &&
                tour.links[2 * city + 1] != joined)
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
