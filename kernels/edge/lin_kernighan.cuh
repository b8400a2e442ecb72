// Lin and Kernighan's search with 3-opt steps, on a tour that it only reads. One warp per move:
// every lane holds the whole move, and tries its own share of the next steps.
//
// Removing the edge t1-t2 leaves a path from t2 to t1. Each step rearranges the path by reversing
// some of its beginnings, so a list of those reversals says where any city now is.
//
// Where cities are split, every other edge is locked. The only step left is then to swap two
// stretches, and the search spares itself trying the others.
#pragma once
#include "edge/state.cuh"

constexpr int MAX_STEPS = 12;
// An edge over twice as heavy as this neighbour is long. Such edges are few and shape the whole
// tour, so a move from one may always take MAX_STEPS.
constexpr int LONG_RANK = 7;
constexpr int BRANCH_LANES = 4;  // that share the neighbours for a step's second new edge

constexpr int NEIGHBOUR_STEPS = 3;  // of a slice's budget, for trying the branches of one

enum StepKind { NO_STEP, TWO_OPT, TWO_FLIPS, SWAP_STRETCHES, FLIP_BOTH };

// From the path's head t2: adds t2-t3 and t4-t5, and removes t3-t4 and t5-t6. Then t6 is the head.
struct Step {
    i64 gain;  // of the whole move, before the path is closed
    int kind, t3, t4, t5, t6;
    int t3_place, t5_place;
    int turn;  // in which one lane alone would meet it

    // That of the lane with the least `value`, and among those the earliest. For all lanes.
    DEVICE Step shared(i64 value) const {
        Least least = {value, turn * LANES + lane()};
        least.share();
        const int other = least.index % LANES;
        return {from_lane(gain, other),     from_lane(kind, other),    from_lane(t3, other),
                from_lane(t4, other),       from_lane(t5, other),      from_lane(t6, other),
                from_lane(t3_place, other), from_lane(t5_place, other)};
    }
};

// What is searched: the whole instance, or a cell of it.
template <class Weights> struct Graph {
    const i32* neighbours;
    const i64* neighbour_weights;
    int width, deep_width;
    Weights weight;

    DEVICE i64 adding(int a, int b) const { return weight(a, b); }
    DEVICE i64 removing(int a, int b) const { return weight(a, b); }
    DEVICE bool is_fixed(int a, int b) const { return weight(a, b) < 0; }
};

// The cities beside one in an earlier tour.
struct OldSides {
    int first = -1, second = -1;
};

template <class City> struct LkMove {
    Tour<City> tour;
    int origin, direction;  // of the first path in the tour's array
    int size, reversal_count;
    u64 touched;  // a bit for each of t, modulo 64
    // Removes t[0]-t[1], t[2]-t[3] and so on; adds t[1]-t[2], ... and the edge back to t[0].
    int t[4 * MAX_STEPS + 2];
    int reversals[4 * MAX_STEPS];  // the last place of each

    // Side 0 of a city is toward its lower neighbour.
    DEVICE void begin(int t1, int side) {
        const bool forward = (tour.beside(t1, true) < tour.beside(t1, false)) != side;
        size = reversal_count = touched = 0;
        remove(t1, tour.beside(t1, forward));
        origin = tour.place_of[t[1]], direction = forward ? 1 : -1;
    }

    DEVICE static int mirrored(int place, int last) { return place <= last ? last - place : place; }

    // Where a city is on the path, and the cities that were beside it in the tour.
    struct Spot {
        int place, in_tour, onward;
    };

    template <bool ONLY_SWAPS = false> DEVICE Spot find(int city) const {
        const int in_tour = tour.place_of[city];
        int place = tour.wrapped((in_tour - origin) * direction), turns = 0;
        if constexpr (ONLY_SWAPS) {
            for (int i = 0; i < reversal_count; i += 3) {
                const int p5 = reversals[i], p3 = reversals[i + 1];
                const int in_first = (place - p5 - 1) >> 31, in_either = (place - p3 - 1) >> 31;
                place += ((p3 + 1) & in_first) - ((p5 + 1) & in_either);
            }
        } else {
            for (int i = 0; i < reversal_count; ++i) {
                const int inside = (place - reversals[i] - 1) >> 31;
                place += (reversals[i] - 2 * place) & inside;
                turns ^= inside;
            }
        }
        return {place, in_tour, (direction ^ turns) - turns};
    }

    // It is still beside it unless their edge has been removed.
    DEVICE int beside(Spot spot, bool onward) const {
        return tour.order[tour.wrapped(spot.in_tour + (onward ? spot.onward : -spot.onward))];
    }

    DEVICE bool has_removed(int a, int b) const {
        if (!(touched >> a % 64 & touched >> b % 64 & 1)) return false;
        bool found = false;
        for (int i = 0; i < size; i += 2)
            found |= ((t[i] == a) & (t[i + 1] == b)) | ((t[i] == b) & (t[i + 1] == a));
        return found;
    }

    DEVICE void remove(int a, int b) {
        CHECK(size < 4 * MAX_STEPS + 2 && tour.holds(a) && tour.holds(b));
        t[size++] = a, t[size++] = b;
        touched |= 1ULL << a % 64 | 1ULL << b % 64;
    }

    DEVICE void reverse(int last) {
        CHECK(reversal_count < 4 * MAX_STEPS && last < tour.cities);
        reversals[reversal_count++] = last;
    }

    DEVICE void take(const Step& step) {
        remove(step.t3, step.t4);
        if (step.kind != TWO_OPT) remove(step.t5, step.t6);
        const int p3 = step.t3_place, p5 = step.t5_place;
        if (step.kind == TWO_OPT) reverse(p3 - 1);
        if (step.kind == TWO_FLIPS) reverse(p3 - 1), reverse(mirrored(p5, p3 - 1) - 1);
        if (step.kind == SWAP_STRETCHES) reverse(p5), reverse(p3), reverse(p3 - p5 - 1);
        if (step.kind == FLIP_BOTH) reverse(p3), reverse(p3 - p5), reverse(p3), reverse(p5 - 1);
    }

    // Whether either edge of t5 is worth a closer look. Mostly neither is, and a CPU learns that
    // sooner from four look-ups than from branches that it cannot predict.
    template <class Searched>
    DEVICE bool may_close(const Searched& graph, i64 rest, int t5, const Step& best) const {
        const auto surplus = [&](int t6) {
            return graph.adding(t5, t6) - lesser(graph.adding(t[0], t6), best.gain);
        };
        return rest + greater(surplus(tour.beside(t5, false)), surplus(tour.beside(t5, true))) > 0;
    }

    // Keeps in `best` the step through t3 that gains most, or the first that closes to a shorter
    // tour, and then returns true.
    template <class Searched>
    DEVICE bool try_branch(const Searched& graph, i64 gain, int t3, int branch, Step& best) const {
        typedef decltype(graph.weight) Weights;
        constexpr bool LOOKS_AHEAD = !ON_GPU && Weights::IS_TABLE && !Weights::IS_SPLIT;
        const bool past_t3 = Weights::IS_SPLIT || branch % 2;
        const int t1 = t[0], last = tour.cities - 1;
        const Spot at_t3 = find<Weights::IS_SPLIT>(t3);
        const int p3 = at_t3.place;
        if (p3 == 1 || p3 == last) return false;
        const int t4 = beside(at_t3, past_t3);
        if (has_removed(t3, t4)) return false;
        const i64 opened = gain + graph.removing(t3, t4), row = (i64)t4 * graph.width;
        if (!past_t3 && opened > graph.adding(t4, t1)) {
            best = {opened, TWO_OPT, t3, t4, t4, t4, p3, p3, branch * 128};
            return true;
        }
        const int width = size > 2 ? graph.deep_width : graph.width;
        for (int rank = lane() % BRANCH_LANES; rank < width; rank += lesser(LANES, BRANCH_LANES)) {
            const i64 rest = opened - graph.neighbour_weights[row + rank];
            if (rest <= 0) break;
            const int t5 = graph.neighbours[row + rank];
            if (LOOKS_AHEAD && !may_close(graph, rest, t5, best)) continue;
            const Spot at_t5 = find<Weights::IS_SPLIT>(t5);
            const int p5 = at_t5.place;
            const bool inside = p5 < p3;
            const bool may_flip_both = !Weights::IS_SPLIT && inside && p5;
            const int closings = past_t3 ? inside + may_flip_both : p5 != last;
            UNROLL(1)
            for (int closing = 0; closing < closings; ++closing) {
                const int t6 = beside(at_t5, inside && !closing);
                if (t6 == t4) continue;
                const i64 total = rest + graph.removing(t5, t6);
                // With less, no edge could follow.
                if (total <= graph.neighbour_weights[(i64)t6 * graph.width]) continue;
                const bool improves = total > graph.adding(t6, t1);
                if ((!improves && total <= best.gain) || has_removed(t5, t6)) continue;
                best = {total,
                        past_t3 ? SWAP_STRETCHES + closing : TWO_FLIPS,
                        t3,
                        t4,
                        t5,
                        t6,
                        p3,
                        p5,
                        branch * 128 + rank};
                if (improves) return true;
            }
        }
        return false;
    }

    // The same over all branches: each neighbour of the head, with either of its edges.
    template <class Searched>
    DEVICE bool next_step(const Searched& graph, i64 gain, bool is_last, Step& best) const {
        constexpr int TOGETHER = (LANES + BRANCH_LANES - 1) / BRANCH_LANES;
        constexpr int SIDES = decltype(graph.weight)::IS_SPLIT ? 1 : 2;
        const i64 row = (i64)t[size - 1] * graph.width;
        best = {is_last ? LONGEST : 0, NO_STEP};  // a last step must close
        UNROLL(1)
        for (int first = 0; first < SIDES * graph.width; first += TOGETHER) {
            if (gain <= graph.neighbour_weights[row + first / SIDES]) break;
            const int branch = first + lane() / BRANCH_LANES, rank = branch / SIDES;
            const i64 rest = rank < graph.width ? gain - graph.neighbour_weights[row + rank] : 0;
            const bool improves =
                rest > 0 && try_branch(graph, rest, graph.neighbours[row + rank], branch, best);
            if (!lanes_where(improves)) continue;
            best = best.shared(!improves);
            return true;
        }
        if (lanes_where(best.kind != NO_STEP)) best = best.shared(-best.gain);
        return false;
    }

    // Returns by how much the move from t1 shortens the tour, or 0 if none was found.
    // None begins at an edge to `old`.
    template <class Searched>
    DEVICE_LARGE i64 search(const Searched& graph, int t1, int max_steps, WarpSlice& slice,
                            OldSides old = {}) {
        UNROLL(1)
        for (int side = 0; side < 2; ++side) {
            begin(t1, side);
            if (t[1] == old.first || t[1] == old.second) continue;
            Step step = {graph.removing(t1, t[1])};
            const i64* near = graph.neighbour_weights + (i64)t1 * graph.width;
            const bool is_long = graph.width > LONG_RANK && step.gain > 2 * near[LONG_RANK];
            UNROLL(1)
            for (int left = is_long ? MAX_STEPS : max_steps; left; --left) {
                const bool improves = next_step(graph, step.gain, left == 1, step);
                slice.spend(NEIGHBOUR_STEPS * graph.width);
                if (step.kind == NO_STEP) break;
                take(step);
                if (improves) return step.gain - graph.adding(step.t6, t1);
            }
        }
        return 0;
    }
};
