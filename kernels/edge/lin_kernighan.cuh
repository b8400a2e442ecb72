// Lin and Kernighan's search with 3-opt steps, on a tour that it only reads. One warp per move:
// every lane knows the whole move, and tries its own share of the next steps.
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
constexpr int BRANCH_LANES = 5;      // that share the neighbours for a step's second new edge
constexpr int TURNS_A_BRANCH = 128;  // more than any city has neighbours

constexpr int NEIGHBOUR_STEPS = 3;  // of a slice's budget, for trying the branches of one

enum StepKind { NO_STEP, TWO_OPT, TWO_FLIPS, SWAP_STRETCHES, FLIP_BOTH };

// From the path's head t2: adds t2-t3 and t4-t5, and removes t3-t4 and t5-t6. Then t6 is the head.
struct Step {
    i64 gain;  // of the whole move, before the path is closed
    int kind;
    int t3, t4, t5, t6;
    int t3_place, t5_place;
    int turn;  // in which one lane alone would meet it

    // The earliest of the steps of the lanes that compete. For all lanes.
    DEVICE Step earliest(bool competes) const {
        if (LANES == 1) return *this;
        const int other = least_of_lanes(competes ? turn * LANES + lane() : LAST_INDEX) % LANES;
        return {from_lane(gain, other),     from_lane(kind, other),    from_lane(t3, other),
                from_lane(t4, other),       from_lane(t5, other),      from_lane(t6, other),
                from_lane(t3_place, other), from_lane(t5_place, other)};
    }
};

// What is searched: the whole instance, or a cell of it.
template <class Weights> struct Graph {
    ReadOnly<i32> neighbours;
    ReadOnly<i64> neighbour_weights;
    int width;
    int deep_width;
    Weights weight;

    DEVICE i64 adding(int a, int b) const { return weight(a, b); }
    DEVICE i64 removing(int a, int b) const { return weight(a, b); }
    DEVICE bool is_fixed(int a, int b) const { return weight(a, b) < 0; }
};

// The cities beside one in an earlier tour.
struct OldSides {
    int first = -1;
    int second = -1;
};

struct MoveLists {
    // Removes t[0]-t[1], t[2]-t[3] and so on; adds t[1]-t[2], ... and the edge back to t[0].
    int t[4 * MAX_STEPS + 2];
    int reversals[4 * MAX_STEPS];  // the last place of each
};

template <class City> struct LkMove {
    Tour<City> tour;
    int origin;  // these two place the first path in the tour's array
    int direction;
    int size;
    int reversal_count;
    u64 touched;  // a bit for each of t, modulo 64
    WarpShared<MoveLists> lists;

    DEVICE LkMove(Tour<City> tour) : tour(tour) {}

    DEVICE int t(int index) const { return lists->t[index]; }
    DEVICE int reversal(int index) const { return lists->reversals[index]; }

    // Removes the edge from t1 to a city beside it. For all lanes.
    DEVICE void begin(int t1, int t2, bool forward) {
        size = 0;
        reversal_count = 0;
        touched = 0;
        origin = tour.place_of[t2];
        direction = forward ? 1 : -1;
        sync_lanes();
        remove(t1, t2);
        sync_lanes();
    }

    // Side 0 of a city is toward its lower neighbour.
    DEVICE void begin(int t1, int side) {
        const int next = tour.beside(t1, true);
        const int previous = tour.beside(t1, false);
        const bool forward = (next < previous) != side;
        begin(t1, forward ? next : previous, forward);
    }

    // Other lanes see what these two list only after sync_lanes.
    DEVICE void remove(int a, int b) {
        CHECK(size < 4 * MAX_STEPS + 2 && tour.holds(a) && tour.holds(b));
        if (lane() == 0) {
            lists->t[size] = a;
            lists->t[size + 1] = b;
        }
        size += 2;
        touched |= 1ULL << (u32)a % 64 | 1ULL << (u32)b % 64;
    }

    template <class... Places> DEVICE void reverse(Places... last_places) {
        const int places[] = {last_places...};
        for (const int last : places) {
            CHECK(reversal_count < 4 * MAX_STEPS && last < tour.cities);
            if (lane() == 0) lists->reversals[reversal_count] = last;
            ++reversal_count;
        }
    }

    DEVICE static int mirrored(int place, int last) { return place <= last ? last - place : place; }

    DEVICE void take(const Step& step) {
        remove(step.t3, step.t4);
        if (step.kind != TWO_OPT) remove(step.t5, step.t6);
        const int p3 = step.t3_place;
        const int p5 = step.t5_place;
        if (step.kind == TWO_OPT) reverse(p3 - 1);
        else if (step.kind == TWO_FLIPS) reverse(p3 - 1, mirrored(p5, p3 - 1) - 1);
        else if (step.kind == SWAP_STRETCHES) reverse(p5, p3, p3 - p5 - 1);
        else reverse(p3, p3 - p5, p3, p5 - 1);
        sync_lanes();
    }

    // Where a city is on the path and in the tour's array, and which way the path runs there.
    struct Spot {
        int place;
        int in_tour;
        int onward;
    };

    // A shift by 31 turns a comparison into a mask, since a CPU could not predict a branch.
    template <bool ONLY_SWAPS = false> DEVICE Spot find(u32 city) const {
        const int in_tour = tour.place_of[city];
        int place = tour.raised((in_tour - origin) * direction);
        int turns = 0;
        if constexpr (ONLY_SWAPS) {
            NOT_UNROLLED
            for (int i = 0; i < reversal_count; i += 3) {
                const int p5 = reversal(i);
                const int p3 = reversal(i + 1);
                const int in_first = (place - p5 - 1) >> 31;
                const int in_either = (place - p3 - 1) >> 31;
                place += ((p3 + 1) & in_first) - ((p5 + 1) & in_either);
            }
        } else {
            NOT_UNROLLED
            for (int i = 0; i < reversal_count; ++i) {
                const int inside = (place - reversal(i) - 1) >> 31;
                place += (reversal(i) - 2 * place) & inside;
                turns ^= inside;
            }
        }
        return {place, in_tour, (direction ^ turns) - turns};
    }

    // It is still beside it unless their edge has been removed.
    DEVICE int beside(Spot spot, bool onward) const {
        return tour.order[(u32)tour.wrapped(spot.in_tour + (onward ? spot.onward : -spot.onward))];
    }

    // A first step never comes back to the first edge.
    DEVICE bool has_removed(u32 a, u32 b) const {
        if (size == 2 || !((u32)(touched >> a % 64) & (u32)(touched >> b % 64) & 1)) return false;
        bool found = false;
        NOT_UNROLLED
        for (int i = 0; i < size; i += 2) {
            const u32 one = t(i);
            const u32 other = t(i + 1);
            found |= ((one == a) & (other == b)) | ((one == b) & (other == a));
        }
        return found;
    }

    // Whether either edge of t5 is worth a closer look. Mostly neither is, and a CPU learns that
    // sooner from four look-ups than from branches that it cannot predict.
    template <class Searched>
    DEVICE bool may_close(const Searched& graph, i64 rest, int t5, const Step& best) const {
        const auto surplus = [&](int t6) {
            return graph.adding(t5, t6) - lesser(graph.adding(t(0), t6), best.gain);
        };
        return rest + greater(surplus(tour.beside(t5, false)), surplus(tour.beside(t5, true))) > 0;
    }

    // Keeps in `best` the step through t3 that gains most, or the first that closes to a shorter
    // tour, and then returns true.
    template <class Searched>
    DEVICE bool try_branch(const Searched& graph, i64 gain, int t3, u32 branch, Step& best) const {
        typedef decltype(graph.weight) Weights;
        constexpr bool LOOKS_AHEAD = !ON_GPU && Weights::IS_TABLE && !Weights::IS_SPLIT;
        const bool past_t3 = Weights::IS_SPLIT || branch % 2;
        const int t1 = t(0);
        const int last = tour.cities - 1;
        const Spot at_t3 = find<Weights::IS_SPLIT>(t3);
        const int p3 = at_t3.place;
        if (p3 == 1 || p3 == last) return false;
        const int t4 = beside(at_t3, past_t3);
        if (has_removed(t3, t4)) return false;
        const i64 opened = gain + graph.removing(t3, t4);
        const int first_turn = branch * TURNS_A_BRANCH;
        if (!past_t3 && opened > graph.adding(t4, t1)) {
            best = {opened, TWO_OPT, t3, t4, t4, t4, p3, p3, first_turn};
            return true;
        }
        const Offset row = (Offset)t4 * graph.width;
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
                if (total <= graph.neighbour_weights[(Offset)t6 * graph.width]) continue;
                const bool improves = total > graph.adding(t6, t1);
                if ((!improves && total <= best.gain) || has_removed(t5, t6)) continue;
                best = {total, TWO_FLIPS, t3, t4, t5, t6, p3, p5, first_turn + rank};
                if (past_t3) best.kind = SWAP_STRETCHES + closing;
                if (improves) return true;
            }
        }
        return false;
    }

    // The same over all branches: each neighbour of the head, with either of its edges.
    template <class Searched>
    DEVICE bool next_step(const Searched& graph, i64 gain, bool is_last, Step& best) const {
        constexpr u32 TOGETHER = LANES < BRANCH_LANES ? 1 : LANES / BRANCH_LANES;
        constexpr u32 SIDES = decltype(graph.weight)::IS_SPLIT ? 1 : 2;
        const Offset row = (Offset)t(size - 1) * graph.width;
        const u32 own_branch = lane() / BRANCH_LANES;
        best = {is_last ? LONGEST : 0, NO_STEP};  // a last step must close
        UNROLL(1)
        for (u32 first = 0; first < SIDES * graph.width; first += TOGETHER) {
            const u32 branch = first + own_branch;
            const u32 rank = branch / SIDES;
            const bool has_branch = own_branch < TOGETHER && rank < (u32)graph.width;
            const i64 rest = has_branch ? gain - graph.neighbour_weights[row + rank] : 0;
            if (!lanes_where(rest > 0)) break;
            const bool improves =
                rest > 0 && try_branch(graph, rest, graph.neighbours[row + rank], branch, best);
            if (!lanes_where(improves)) continue;
            best = best.earliest(improves);
            return true;
        }
        if (lanes_where(best.kind != NO_STEP))
            best = best.earliest(best.gain == greatest_of_lanes(best.gain));
        return false;
    }

    // Returns by how much the move from t1 shortens the tour, or 0 if none was found.
    // None begins at an edge to `old`.
    template <class Searched>
    DEVICE_LARGE i64 search(const Searched& graph, int t1, int max_steps, WarpSlice& slice,
                            OldSides old = {}) {
        const int next = tour.beside(t1, true);
        const int previous = tour.beside(t1, false);
        UNROLL(1)
        for (int side = 0; side < 2; ++side) {
            const bool forward = (next < previous) != side;
            const int t2 = forward ? next : previous;
            if (t2 == old.first || t2 == old.second) continue;
            Step step = {graph.removing(t1, t2)};
            if (step.gain <= graph.neighbour_weights[(Offset)t2 * graph.width]) continue;
            begin(t1, t2, forward);
            const Offset row = (Offset)t1 * graph.width;
            const bool is_long =
                graph.width > LONG_RANK && step.gain > 2 * graph.neighbour_weights[row + LONG_RANK];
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
