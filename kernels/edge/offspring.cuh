// An offspring of EAX, which is never written out: it is a list of cuts in the parent, and of how
// their ends are joined. One warp per offspring: the lanes share its cuts, and one takes the steps
// that depend on each other.
#pragma once
#include "edge/state.cuh"

constexpr int CUT_BITS = 9;  // of a cut's number

// AB-cycles that are exchanged together. Edge i of the tour runs from cities[2i] to cities[2i + 1].
struct ESet {
    const i32* cities;
    const i32* previous;  // the edge before each in its cycle, or null if there is only one cycle
    int edges;

    // The guide's edge leads from the end of this one to the beginning of `edge`.
    DEVICE int before(int edge) const {
        return previous ? previous[edge] : (edge ? edge : edges) - 1;
    }
};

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

template <class City> struct Offspring {
    Tour<City> tour;
    Cut* cuts;
    i32* sorted;  // place << CUT_BITS | cut, ascending
    i32* sizes;   // of each subtour; 0 once joined to another
    int count;

    static constexpr int CUT_MASK = (1 << CUT_BITS) - 1;

    DEVICE Offspring(const EdgeJob& job, Tour<City> tour, Scratch& scratch)
        : tour(tour),
          cuts(scratch.take<Cut>(job.max_cuts)),
          sorted(scratch.take<i32>(job.max_cuts)),
          sizes(scratch.take<i32>(job.max_cuts)),
          count(0) {}

    DEVICE i32& mate(int end) const { return cuts[end / 2].mate[end % 2]; }
    DEVICE int city_at(int end) const { return cuts[end / 2].city[end % 2]; }
    DEVICE int segment_of(int end) const { return end % 2 ? end / 2 : cuts[end / 2].previous; }
    DEVICE int far_end(int end) const {
        return end % 2 ? 2 * cuts[end / 2].next : 2 * cuts[end / 2].previous + 1;
    }
    DEVICE int length_of(int segment) const {
        return tour.wrapped(cuts[cuts[segment].next].place - cuts[segment].place - 1) + 1;
    }
    DEVICE void join(int a, int b) const {
        mate(a) = b;
        mate(b) = a;
    }

    DEVICE int segment_at(int place) const {
        const int key = place << CUT_BITS;
        int first = 0;
        for (int left = count; left > 1; left -= left / 2)
            first += sorted[first + left / 2] < key ? left / 2 : 0;
        return sorted[sorted[first] < key ? first : count - 1] & CUT_MASK;
    }

    // Returns its key in `sorted`.
    DEVICE int set_cut(int cut, int place) const {
        CHECK((i32*)(cuts + cut) < sorted && cut <= CUT_MASK);
        cuts[cut].place = place;
        cuts[cut].city[0] = tour.order[place];
        cuts[cut].city[1] = tour.order[tour.after(place)];
        return place << CUT_BITS | cut;
    }

    // Enters the newest cut in `sorted`. For all lanes.
    DEVICE void sort_in() {
        const int key = cuts[count].place << CUT_BITS | count;
        for (int i = count++ - lane(), moved = LANES; moved == LANES; i -= LANES) {
            const int value = i > 0 ? greater(sorted[i - 1], key) : key;
            moved = count_bits(lanes_where(value != key));
            sync_lanes();
            if (lane() <= moved) sorted[i] = value;
        }
        sync_lanes();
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

    // The end of `city` that faces `other`. If need be, cut `count` is made between them. One lane.
    DEVICE int facing_end(int city, int other) const {
        const int place = tour.place_of[city];
        const int segment = segment_at(place);
        const bool forward = beside(place, segment, true) == other;
        const int end = end_at(place, segment, forward);
        if (end >= 0) return end;
        const int cut = count;
        set_cut(cut, forward ? place : tour.before(place));
        cuts[cut].subtour = cuts[segment].subtour;
        cuts[cut].previous = segment;
        cuts[cut].next = cuts[segment].next;
        cuts[cuts[cut].next].previous = cut;
        cuts[segment].next = cut;
        join(2 * cut, 2 * cut + 1);
        return 2 * cut + !forward;
    }

    DEVICE_LARGE int expose(int city, int other) {
        const int end = from_lane(lane() == 0 ? facing_end(city, other) : 0, 0);
        sync_lanes();
        if (end / 2 == count) sort_in();
        return end;
    }

    // Exchanges the E-set's edges. Returns the number of subtours, numbered in the order in which
    // its cycles meet them.
    DEVICE_LARGE int exchange(const ESet e_set) {
        const i32* cycle = e_set.cities;
        const int total = e_set.edges;
        count = total;
        const auto first_end = [&](int cut) {
            return 2 * cut + (cuts[cut].city[0] != cycle[2 * cut]);
        };
        i32* __restrict keys = sizes;
        for (int cut = lane(); cut < total; cut += LANES)
            keys[cut] = set_cut(cut, tour.edge_place(cycle[2 * cut], cycle[2 * cut + 1]));
        sync_lanes();
        for (int cut = lane(); cut < total; cut += LANES)
            sorted[count_under(keys, total, keys[cut])] = keys[cut];
        sync_lanes();
        for (int i = lane(); i < total; i += LANES) {
            const int cut = sorted[i] & CUT_MASK;
            const int last = sorted[(i ? i : total) - 1] & CUT_MASK;
            cuts[cut].subtour = -1;
            cuts[cut].previous = last;
            cuts[last].next = cut;
            join(first_end(i), first_end(e_set.before(i)) ^ 1);
        }
        sync_lanes();
        int subtours = 0;
        for (int cut = 0; lane() == 0 && cut < total; ++cut) {
            int size = 0;
            for (int end = first_end(cut); cuts[segment_of(end)].subtour < 0;
                 end = mate(far_end(end))) {
                cuts[segment_of(end)].subtour = subtours;
                size += length_of(segment_of(end));
            }
            if (size) sizes[subtours++] = size;
        }
        sync_lanes();
        return from_lane(subtours, 0);
    }

    // Joins two subtours: u-u2 and v-v2 become u-v and u2-v2. The lower number lives on.
    DEVICE_LARGE void splice(int u, int v, int u2, int v2) {
        int kept = 0;
        int dropped = 0;
        sync_lanes();
        const int u_end = expose(u, u2);
        const int v_end = expose(v, v2);
        if (lane() == 0) {
            const int one = cuts[segment_of(u_end)].subtour;
            const int other = cuts[segment_of(v_end)].subtour;
            join(mate(u_end), mate(v_end));
            join(u_end, v_end);
            kept = lesser(one, other);
            dropped = greater(one, other);
            sizes[kept] += sizes[dropped];
            sizes[dropped] = 0;
        }
        kept = from_lane(kept, 0);
        dropped = from_lane(dropped, 0);
        sync_lanes();
        for (int segment = lane(); segment < count; segment += LANES)
            if (cuts[segment].subtour == dropped) cuts[segment].subtour = kept;
        sync_lanes();
    }

    // The edge that has changed at an end, if any: +1 if it is new, or -1 if it has gone.
    struct Change {
        int a, b, step;
    };

    // An edge may be cut and then joined again, which is no change.
    DEVICE Change added_at(int end) const {
        const int city = city_at(end);
        const int joined = city_at(mate(end));
        const bool is_new =
            (int)tour.links[2 * city] != joined && (int)tour.links[2 * city + 1] != joined;
        return {city, joined, end < mate(end) && is_new};
    }

    DEVICE Change removed_at(int end) const {
        const int parted = city_at(end ^ 1);
        const bool has_gone = end % 2 == 0 && city_at(mate(end)) != parted &&
                              beside(cuts[end / 2].place, segment_of(end), false) != parted;
        return {city_at(end), parted, -has_gone};
    }
};
