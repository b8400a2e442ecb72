// 2-opt and Or-opt moves, until none gains. From each city in turn, the best move is made that
// gives it a new edge. One warp per tour, whose lanes share the cities at the edge's other end.
// methods/common/plain_moves.py is the NumPy twin.
#pragma once
#include "edge/cell.cuh"
#include "edge/flip.cuh"

constexpr int LONGEST_STRETCH = 3;  // that an Or-opt move carries
// A new arc comes by 2 reversals, or by 12 moves of a stretch. An edge is also the arc back.
constexpr int REVERSALS = 2;
constexpr int ARC_MOVES = REVERSALS + 4 * LONGEST_STRETCH;
constexpr int MOVE_STEPS = 4;  // of a slice's budget, for pricing one

// A stretch of the tour that is reversed where it lies, or is moved to follow another city.
struct PlainMove {
    int first, last;
    int follows;  // or -1
    bool is_reversed;
};

// Where new edges are looked for.
enum Reach { WHOLE_LIST, LIST_WITHIN_BOUND, ALL_WITHIN_BOUND };

struct PlainRules {
    ReadOnly<i32> neighbours;         // [city][width], lightest first
    ReadOnly<i64> neighbour_weights;  // or lower bounds on them
    int width;
    Reach reach;
    bool moves_stretches;
};

// How far a search has come.
struct PlainCursor {
    i32 is_mirrored;  // whether the tour's array runs against the direction of travel
    i32 next_city;
    i32 settled;  // cities in a row that had no move
};

template <class Weights> struct PlainSearch {
    PlainRules rules;
    Tour<u32> tour;
    Weights weight;
    i64* reversal_costs;  // [place]: of reversing all arcs before it. Null if costs are symmetric.
    bool runs_forward;

    // Places are counted in the direction of travel.
    DEVICE int turned(int place) const { return runs_forward ? place : tour.cities - 1 - place; }
    DEVICE int place_of(int city) const { return turned(tour.place_of[city]); }
    DEVICE int city_at(int place) const { return tour.order[turned(tour.wrapped(place))]; }
    DEVICE int onward(int city, int steps) const { return city_at(place_of(city) + steps); }
    DEVICE int steps_between(int from, int to) const {
        return tour.wrapped(place_of(to) - place_of(from));
    }

    DEVICE void sum_reversal_costs() const {
        sync_lanes();
        if (lane() == 0) reversal_costs[0] = 0;
        i64 sum = 0;
        for (int first = 0; first < tour.cities; first += LANES) {
            const int place = lesser(first + lane(), tour.cities - 1);
            const int from = city_at(place);
            const int to = city_at(place + 1);
            const i64 through = sum + running_sum(weight(to, from) - weight(from, to));
            if (place == first + lane()) reversal_costs[place + 1] = through;
            sum = from_lane(through, LANES - 1);
        }
        sync_lanes();
    }

    DEVICE i64 cost_of_reversing(int first, int last) const {
        if (!reversal_costs) return 0;
        const int from = place_of(first);
        const int to = place_of(last);
        const i64 around = to < from ? reversal_costs[tour.cities] : 0;
        return reversal_costs[to] - reversal_costs[from] + around;
    }

    // The move with this number, of those that add the arc.
    DEVICE PlainMove move_adding(int from, int to, int number) const {
        if (number == 0) return {onward(from, 1), to, -1, true};
        if (number == 1) return {from, onward(to, -1), -1, true};
        const int kind = (number - REVERSALS) % 4;
        const int steps = (number - REVERSALS) / 4;
        if (kind == 0) return {onward(from, -steps), from, onward(to, -1), false};
        if (kind == 1) return {from, onward(from, steps), onward(to, -1), true};
        if (kind == 2) return {to, onward(to, steps), from, false};
        return {onward(to, -steps), to, from, true};
    }

    DEVICE i64 gain_of_removing(int first, int last) const {
        const int before = onward(first, -1);
        const int beyond = onward(last, 1);
        return weight(before, first) + weight(last, beyond) - weight(before, beyond);
    }

    // That of moving a stretch, or 0 if it cannot go there.
    DEVICE i64 gain_of(PlainMove move) const {
        const int steps = steps_between(move.first, move.follows);
        if (steps <= steps_between(move.first, move.last) || steps == tour.cities - 1) return 0;
        const int before = move.follows;
        const int beyond = onward(before, 1);
        const i64 opened = gain_of_removing(move.first, move.last) + weight(before, beyond);
        if (!move.is_reversed)
            return opened - weight(before, move.first) - weight(move.last, beyond);
        return opened - weight(before, move.last) - weight(move.first, beyond) -
               cost_of_reversing(move.first, move.last);
    }

    DEVICE void reverse(int first, int last) {
        const int before = onward(first, -1);
        flip(tour, before, first, last);
        runs_forward = tour.beside(before, true) == last;
    }

    // A stretch is moved by two or three reversals.
    DEVICE void make(PlainMove move) {
        const bool is_moved = move.follows >= 0;
        const int beyond = onward(move.last, 1);
        reverse(move.first, is_moved ? move.follows : move.last);
        if (is_moved) reverse(move.follows, beyond);
        if (!move.is_reversed) reverse(move.last, move.first);
        if (reversal_costs) sum_reversal_costs();
    }

    // With symmetric costs, every move that gains adds an edge that is lighter than this bound of
    // one of its ends. So no other edge need be tried.
    DEVICE i64 bound_for(int city, i64 heavier_edge) const {
        i64 bound = heavier_edge;
        if (!rules.moves_stretches) return bound;
        UNROLL(1)
        for (int steps = 0; steps < LONGEST_STRETCH; ++steps) {
            bound = greater(bound, gain_of_removing(city, onward(city, steps)));
            bound = greater(bound, gain_of_removing(onward(city, -steps), city));
        }
        return bound;
    }

    DEVICE PlainMove move_between(int city, int other, int number) const {
        const bool is_back = number >= ARC_MOVES;
        return move_adding(is_back ? other : city, is_back ? city : other, number % ARC_MOVES);
    }

    // Returns whether there was a move that gains.
    DEVICE bool move_from(int city, WarpSlice& slice) {
        const int next = onward(city, 1);
        const int previous = onward(city, -1);
        const i64 leaving = weight(city, next);
        const i64 arriving = weight(previous, city);
        const bool is_bounded = rules.reach != WHOLE_LIST && !reversal_costs;
        const i64 bound = is_bounded ? bound_for(city, greater(leaving, arriving)) : UNAFFORDABLE;
        const i64 row = (i64)city * rules.width;
        const bool tries_all = rules.reach == ALL_WITHIN_BOUND &&
                               bound > rules.neighbour_weights[row + rules.width - 1];
        const int others = tries_all ? tour.cities : rules.width;
        int moves = REVERSALS;
        if (rules.moves_stretches) moves = reversal_costs ? ARC_MOVES : 2 * ARC_MOVES;

        Least best = {0, -1};
        for (int i = lane(); i < others; i += LANES) {
            if (!tries_all && rules.neighbour_weights[row + i] >= bound) break;
            const int other = tries_all ? i : rules.neighbours[row + i];
            const bool is_joined = other == next || (other == previous && !reversal_costs);
            if (other == city || (is_joined && !rules.moves_stretches)) continue;
            const i64 added = weight(city, other);
            if (added >= bound) continue;
            const int first = other * 2 * ARC_MOVES;
            const int beyond = onward(other, 1);
            const int before = onward(other, -1);
            const i64 ahead = weight(next, beyond) - weight(other, beyond) - leaving;
            const i64 behind = weight(previous, before) - weight(before, other) - arriving;
            best.offer(added + ahead + cost_of_reversing(next, other), first);
            best.offer(added + behind + cost_of_reversing(city, before), first + 1);
            UNROLL(1)
            for (int number = REVERSALS; number < moves; ++number)
                if (number % ARC_MOVES >= REVERSALS)
                    best.offer(-gain_of(move_between(city, other, number)), first + number);
        }
        slice.spend_together(others, MOVE_STEPS * moves);
        if (!lanes_where(best.index >= 0)) return false;
        best.share();
        make(move_between(city, best.index / (2 * ARC_MOVES), best.index % (2 * ARC_MOVES)));
        slice.spend_together(tour.cities, MOVE_STEPS);
        return true;
    }

    // Goes on from the cursor until no move gains, and then returns true, or until `stops()`.
    template <class Stop> DEVICE bool run(PlainCursor& at, WarpSlice& slice, Stop stops) {
        runs_forward = !at.is_mirrored;
        if (reversal_costs) sum_reversal_costs();
        do {
            if (move_from(at.next_city, slice)) {
                at.settled = 0;
            } else {
                ++at.settled;
                at.next_city = tour.after(at.next_city);
            }
        } while (at.settled < tour.cities && !stops());
        at.is_mirrored = !runs_forward;
        return at.settled == tour.cities;
    }
};
