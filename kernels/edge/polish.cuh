// Local search by 2-opt and 3-opt moves on neighbour lists, with a queue for don't-look bits.
// One warp per particle: a lane per first new edge, and all lanes for a reversal. The move of
// the lowest lane wins, which is the one that a single lane would find first.
#pragma once
#include "edge/state.cuh"

enum MoveKind { NO_MOVE, TWO_OPT, TWO_FLIPS, SWAP_STRETCHES, FLIP_BOTH };

// Removes t1-t2, t3-t4 and t5-t6; adds t2-t3, t4-t5 and t6-t1.
struct Move {
    int kind, t2, t3, t4, t5, t6;
};

// Replaces a-b and c-d, which run the same way, with a-c and b-d.
template <class City> DEVICE_LARGE void flip(Tour<City> tour, int a, int b, int c) {
    const bool forward = tour.beside(a, true) == b;
    int low = tour.place_of[forward ? b : c], high = tour.place_of[forward ? c : b];
    int length = tour.wrapped(high - low) + 1;
    if (2 * length > tour.cities) {
        const int outside = tour.after(high);
        high = tour.before(low);
        low = outside;
        length = tour.cities - length;
    }
    sync_lanes();
    for (int left = length / 2; left;) {
        const int run = lesser(left, lesser(tour.cities - low, high + 1));  // up to a wrap
        for (int i = lane(); i < run; i += LANES) {
            const int x = tour.order[low + i], y = tour.order[high - i];
            tour.put(low + i, y);
            tour.put(high - i, x);
        }
        low = tour.wrapped(low + run);
        high = tour.wrapped(high - run);
        left -= run;
    }
    sync_lanes();
}

// The first improving move that replaces t1-t2 with t2-t3 for a `gain` so far.
template <class City, class Weights>
DEVICE Move find_move(const EdgeJob& job, Tour<City> tour, Weights weight, int t1, int t2, int t3,
                      bool forward, i64 gain) {
    const int origin = tour.place_of[t2];
    const auto steps_from_t2 = [&](int city) {
        const int steps = tour.place_of[city] - origin;
        return tour.wrapped(forward ? steps : -steps);
    };
    const int t3_steps = steps_from_t2(t3);
    if (t3_steps == 1) return {NO_MOVE};
    for (int past_t3 = 0; past_t3 < 2; ++past_t3) {
        const int t4 = tour.beside(t3, past_t3 ? forward : !forward);
        const i64 opened = gain + weight(t3, t4);
        if (!past_t3 && opened > weight(t4, t1)) return {TWO_OPT, t2, t3, t4, t4, t4};
        const i64 row = (i64)t4 * job.width;
        for (int rank = 0; rank < job.width; ++rank) {
            const i64 rest = opened - job.neighbour_weights[row + rank];
            if (rest <= 0) break;
            const int t5 = job.neighbours[row + rank], steps = steps_from_t2(t5);
            const auto closes = [&](int t6) { return rest + weight(t5, t6) > weight(t6, t1); };
            const int ahead = tour.beside(t5, forward), behind = tour.beside(t5, !forward);
            if (!past_t3) {
                const int t6 = steps < t3_steps ? ahead : behind;
                if (t5 != t1 && t6 != t4 && closes(t6)) return {TWO_FLIPS, t2, t3, t4, t5, t6};
            } else if (steps < t3_steps) {
                if (closes(ahead)) return {SWAP_STRETCHES, t2, t3, t4, t5, ahead};
                if (steps && closes(behind)) return {FLIP_BOTH, t2, t3, t4, t5, behind};
            }
        }
    }
    return {NO_MOVE};
}

template <class City, class Weights>
DEVICE Move first_move(const EdgeJob& job, Tour<City> tour, Weights weight, int t1) {
    const bool lower_ahead = tour.beside(t1, true) < tour.beside(t1, false);
    for (int side = 0; side < 2; ++side) {
        const bool forward = side ? !lower_ahead : lower_ahead;
        const int t2 = tour.beside(t1, forward);
        const i64 removed = weight(t1, t2), row = (i64)t2 * job.width;
        for (int first = 0; first < job.width; first += LANES) {
            if (job.neighbour_weights[row + first] >= removed) break;
            const int rank = first + lane();
            const i64 gain = rank < job.width ? removed - job.neighbour_weights[row + rank] : 0;
            Move move = {NO_MOVE};
            if (gain > 0)
                move =
                    find_move(job, tour, weight, t1, t2, job.neighbours[row + rank], forward, gain);
            if (const u32 finders = lanes_where(move.kind != NO_MOVE)) {
                const int winner = lowest_bit(finders);
                return {from_lane(move.kind, winner), t2,
                        from_lane(move.t3, winner),   from_lane(move.t4, winner),
                        from_lane(move.t5, winner),   from_lane(move.t6, winner)};
            }
        }
    }
    return {NO_MOVE};
}

template <class City> DEVICE void make_move(Tour<City> tour, int t1, Move m) {
    if (m.kind == SWAP_STRETCHES) {
        flip(tour, t1, m.t2, m.t3);
        flip(tour, t1, m.t3, m.t6);
        flip(tour, m.t3, m.t5, m.t2);
    } else if (m.kind == FLIP_BOTH) {
        flip(tour, t1, m.t2, m.t6);
        flip(tour, m.t2, m.t5, m.t3);
    } else {
        flip(tour, t1, m.t2, m.t4);
        if (m.kind == TWO_FLIPS) flip(tour, t1, m.t4, m.t6);
    }
}

// The queue lives where the links will, so that the search can pause between launches.
template <class City> DEVICE void queue_all(Tour<City> tour) {
    for (int city = lane(); city < tour.cities; city += LANES) {
        tour.links[city] = (City)city;
        tour.links[tour.cities + city] = 1;
    }
    sync_lanes();
}

// Looks at no more than polish_budget cities, and leaves the queue's state in `head` and `size`.
template <class City, class Weights>
DEVICE void polish(const EdgeJob& job, Tour<City> tour, int& head, int& size) {
    const Weights weight(job.weights);
    City* queue = tour.links;
    City* queued = tour.links + tour.cities;
    for (int budget = job.polish_budget; size && budget; --budget) {
        const int t1 = queue[head];
        head = tour.after(head);
        --size;
        const Move move = first_move(job, tour, weight, t1);
        if (lane() == 0) queued[t1] = 0;
        if (move.kind == NO_MOVE) continue;
        make_move(tour, t1, move);
        if (lane() == 0) {
            const int touched[] = {t1, move.t2, move.t3, move.t4, move.t5, move.t6};
            UNROLL(10)
            for (int i = 0; i < 6; ++i) {
                if (queued[touched[i]]) continue;
                queued[touched[i]] = 1;
                queue[tour.wrapped(head + size++)] = (City)touched[i];
            }
        }
        size = from_lane(size, 0);
        sync_lanes();
    }
    sync_lanes();
}
