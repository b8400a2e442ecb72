// Making many moves on one tour at once, in time that grows with the tour but not with its square.
// One warp per particle: one lane follows and unites subtours, and all lanes share the rest.
//
// As in offspring.cuh, cut c removes the edge after a place, end 2c is the city before it, end
// 2c + 1 the city after it, and segment c runs from there to the next cut.
#pragma once
#include "edge/state.cuh"

// Calls put(i, get(i)) for a lane's share of `count`. A GPU asks for several before it waits.
template <class Get, class Put> DEVICE void for_each_share(int count, Get get, Put put) {
    constexpr int AHEAD = 8;
    int i = lane();
    for (; ON_GPU && i + (AHEAD - 1) * LANES < count; i += AHEAD * LANES) {
        decltype(get(0)) values[AHEAD];
        UNROLL(8)
        for (int k = 0; k < AHEAD; ++k) values[k] = get(i + k * LANES);
        UNROLL(8)
        for (int k = 0; k < AHEAD; ++k) put(i + k * LANES, values[k]);
    }
    for (; i < count; i += LANES) put(i, get(i));
}

// How far a set of moves has come. All else is in the scratch memory.
struct MoveSetCursor {
    int regions_taken = 0;
    int move_count = 0;
    int cut_count = 0;
    int sweeps = 1;    // of undoing. Each that finds subtours adds one.
    int apart = 0;     // groups of subtours
    int standing = 0;  // moves that are not undone
    int kept = 0;      // the fewest moves that this sweep leaves
};

template <class City> struct MoveSet : MoveSetCursor {
    WarpSlice& slice;
    Tour<City> tour;
    Proposal* rows;    // of all regions
    u32* cut_bits;     // a bit for each place
    i32* cuts_before;  // each word of them
    i32* moves;        // rows
    i32* places;       // of each cut
    i32* mates;        // the end that each end is joined to
    i32* subtours;     // of each segment
    i32* groups;       // a union-find forest over subtours
    i32* entries;      // the end by which each segment is entered, in the order of the new tour

    DEVICE MoveSet(const EdgeJob& job, Tour<City> tour, Proposal* rows, Scratch scratch,
                   WarpSlice& slice)
        : slice(slice), tour(tour), rows(rows) {
        const int bit_words = words();
        const int most_cuts = lesser(tour.cities, job.regions * job.proposal_rows);
        cut_bits = scratch.take<u32>(bit_words);
        cuts_before = scratch.take<i32>(bit_words);
        moves = scratch.take<i32>(most_cuts);
        places = scratch.take<i32>(most_cuts);
        mates = scratch.take<i32>(2 * most_cuts);
        subtours = scratch.take<i32>(most_cuts);
        groups = scratch.take<i32>(most_cuts);
        entries = scratch.take<i32>(most_cuts);
    }

    DEVICE int words() const { return (tour.cities + 31) / 32; }
    DEVICE Proposal& move(int index) const { return rows[moves[index]]; }
    DEVICE bool is_cut(u32 place) const { return cut_bits[place / 32] >> place % 32 & 1; }
    DEVICE int cut_at(u32 place) const {
        return cuts_before[place / 32] +
               count_bits(cut_bits[place / 32] & ((1u << place % 32) - 1));
    }
    DEVICE int cut_of(const Exchange& exchange) const {
        return cut_at(tour.edge_place(exchange.removed[0], exchange.removed[1]));
    }
    DEVICE int segment_of(int end) const { return (end ? end - 1 : 2 * cut_count - 1) / 2; }
    DEVICE int far_end(int end) const {
        return end % 2 ? (end + 1 == 2 * cut_count ? 0 : end + 1) : (end ? end : 2 * cut_count) - 1;
    }

    DEVICE bool is_untouched(int city) const {
        const int place = tour.place_of[city];
        return !is_cut(place) && !is_cut(tour.before(place));
    }

    // Takes each move, region by region, that shares no city with one already taken.
    DEVICE_LARGE void take_disjoint_moves(const EdgeJob& job) {
        if (slice.enters())
            for (int word = lane(); word < words(); word += LANES) cut_bits[word] = 0;
        sync_lanes();
        if (!slice.enters()) return;
        for (; regions_taken < job.regions && !slice.pauses(); ++regions_taken)
            for (Proposal* next = rows + regions_taken * job.proposal_rows; next->size;
                 next = next->next()) {
                const Exchange* exchanges = next->exchanges();
                const int size = next->size;
                slice.spend_together(size, 8);
                bool is_free = true;
                for (int i = lane(); i < size; i += LANES)
                    is_free &= is_untouched(exchanges[i].removed[0]) &
                               is_untouched(exchanges[i].removed[1]);
                if (lanes_where(!is_free)) continue;
                sync_lanes();
                for (int i = lane(); i < size; i += LANES) {
                    const u32 place =
                        tour.edge_place(exchanges[i].removed[0], exchanges[i].removed[1]);
                    atomic_add((i32*)cut_bits + place / 32, 1u << place % 32);
                }
                if (lane() == 0) moves[move_count] = next - rows;
                ++move_count;
                standing = move_count;
                sync_lanes();
            }
    }

    DEVICE_LARGE void join_ends() {
        for (int first = 0; first < words(); first += LANES) {
            const int word = first + lane();
            u32 bits = word < words() ? cut_bits[word] : 0;
            const int through = cut_count + running_sum(count_bits(bits));
            int cut = through - count_bits(bits);
            if (word < words()) cuts_before[word] = cut;
            for (; bits; bits &= bits - 1, ++cut) {
                places[cut] = 32 * word + lowest_bit(bits);
                mates[2 * cut] = mates[2 * cut + 1] = -1;
            }
            cut_count = from_lane(through, LANES - 1);
            CHECK(places + cut_count <= mates);
        }
        sync_lanes();
        const auto free_end = [&](int city) {
            const int place = tour.place_of[city];
            if (is_cut(place))
                if (const int end = 2 * cut_at(place); mates[end] < 0) return end;
            return 2 * cut_at(tour.before(place)) + 1;
        };
        for (int index = lane(); index < move_count; index += LANES)
            for (int i = 0; i < move(index).size; ++i) {
                const i32* edge = move(index).exchanges()[i].added;
                const int a = free_end(edge[0]);
                const int b = free_end(edge[1]);
                mates[a] = b;
                mates[b] = a;
            }
        sync_lanes();
        slice.spend_together(words() + cut_count, 16);
    }

    // Returns how many there are.
    DEVICE_LARGE int number_subtours() const {
        sync_lanes();
        for (int segment = lane(); segment < cut_count; segment += LANES) subtours[segment] = -1;
        sync_lanes();
        int count = 0;
        for (int segment = 0, entered = 0; lane() == 0 && entered < cut_count; ++segment) {
            if (subtours[segment] >= 0) continue;
            int end = 2 * segment + 1;
            do {
                subtours[segment_of(end)] = count;
                entries[entered++] = end;
                end = mates[far_end(end)];
            } while (end != 2 * segment + 1);
            groups[count] = count;
            ++count;
        }
        sync_lanes();
        slice.spend(2 * cut_count);
        return from_lane(count, 0);
    }

    // How often the move's cities leave the group of subtours that its first is in. If `unites`,
    // they all become one group, and each of the others counts once.
    DEVICE int other_groups(Proposal& proposal, bool unites) const {
        int first = -1;
        int others = 0;
        for (int i = 0; i < proposal.size; ++i) {
            const int cut = cut_of(proposal.exchanges()[i]);
            for (int end = 2 * cut; end < 2 * cut + 2; ++end) {
                const int subtour = subtours[segment_of(end)];
                int group = subtour;
                while (groups[group] != group) group = groups[group];
                if (first < 0) first = group;
                others += group != first;
                if (!unites) continue;
                const int root = lesser(first, group);
                groups[first] = groups[group] = groups[subtour] = root;
                first = root;
            }
        }
        return others;
    }

    // Returns by how many the groups become fewer. One lane.
    DEVICE int undo_if_it_unites(Proposal& proposal) const {
        const int united = other_groups(proposal, true);
        if (!united) return 0;
        proposal.stands = 0;
        for (int i = 0; i < proposal.size; ++i) {
            const int end = 2 * cut_of(proposal.exchanges()[i]);
            mates[end] = end + 1;
            mates[end + 1] = end;
        }
        return united;
    }

    // Each move leaves one tour, but several together may not. Undoing a move that touches two
    // subtours mostly joins them, so few sweeps are needed. The last move standing gets a sweep
    // alone.
    DEVICE_LARGE void undo_until_whole() {
        for (int sweep = 0; sweep < sweeps; ++sweep) {
            if (slice.enters()) {
                apart = number_subtours();
                kept = standing > 1;
                if (apart > 1) ++sweeps;
            }
            const Range tried =
                slice.next(sweep + 1 < sweeps ? move_count : 0, 1 + cut_count / move_count);
            for (int first = tried.first; first < tried.end && apart > 1; first += LANES) {
                const int own = first + lane();
                u32 spanning = lanes_where(own < tried.end && move(own).stands &&
                                           other_groups(move(own), false));
                sync_lanes();
                for (; lane() == 0 && spanning && standing > kept; spanning &= spanning - 1) {
                    const int united = undo_if_it_unites(move(first + lowest_bit(spanning)));
                    apart -= united;
                    standing -= united > 0;
                }
                sync_lanes();
                apart = from_lane(apart, 0);
            }
        }
    }

    DEVICE Tour<City> rewritten() const {
        return {tour.place_of, tour.order, tour.links, tour.cities};
    }

    // Three loops, so that a CPU can vectorise the two common ones. For all lanes.
    DEVICE void copy_segment(City* __restrict to, const City* __restrict old, int from, int step,
                             int length) const {
        const auto put = [&](int i, City city) { to[i] = city; };
        if (from == tour.cities || (u32)(from + step * (length - 1)) >= (u32)tour.cities)
            for (int i = lane(); i < length; i += LANES) to[i] = old[tour.wrapped(from + step * i)];
        else if (step > 0) for_each_share(length, [&](int i) { return old[from + i]; }, put);
        else for_each_share(length, [&](int i) { return old[from - i]; }, put);
    }

    // Writes the new order over the inverse, and its inverse over the old order.
    DEVICE_LARGE void rewrite() const {
        City* __restrict order = tour.place_of;
        City* __restrict old = tour.order;
        // Each lane reads one segment's place, and copies it alone if it is short.
        for (int first = 0, written = 0; first < cut_count; first += LANES) {
            int from = 0;
            int step = 0;
            int length = 0;
            if (first + lane() < cut_count) {
                const int end = entries[first + lane()];
                const int segment = segment_of(end);
                const int low = places[segment];
                const int high = places[segment + 1 == cut_count ? 0 : segment + 1];
                from = end % 2 ? low + 1 : high;
                step = end % 2 ? 1 : -1;
                length = tour.wrapped(high - low - 1) + 1;
            }
            const int to = written + running_sum(length) - length;
            const bool is_short = length < LANES;
            for (int i = 0; is_short && i < length; ++i)
                order[to + i] = old[tour.wrapped(from + step * i)];
            for (u32 left = lanes_where(!is_short); left; left &= left - 1) {
                const int owner = lowest_bit(left);
                copy_segment(order + from_lane(to, owner), old, from_lane(from, owner),
                             from_lane(step, owner), from_lane(length, owner));
            }
            written = from_lane(to + length, LANES - 1);
        }
        sync_lanes();
        for_each_share(
            tour.cities, [&](int place) { return order[place]; },
            [&](int place, City city) { old[city] = (City)place; });
        sync_lanes();
        slice.spend_together(tour.cities + 8 * cut_count, 2);
    }
};
