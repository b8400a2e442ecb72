// Potentials for the cities of a cell. Adding them to the weights changes all tours alike, but not
// which moves the gain criterion lets through, and so kicks can cross a plateau of equal edges.
// They come from Held and Karp's ascent. In place of their 1-tree, each city chooses its own two
// lightest edges, so the lanes can share the cities. One warp per cell.
#pragma once
#include "edge/cell.cuh"

constexpr int ASCENT_STEPS = 48;
constexpr int ASCENT_WIDTH = 8;
// A city's first step is an eighth of the weight to this neighbour, and each is a sixteenth less.
constexpr int STEP_RANK = 3;
constexpr int FIRST_STEP_SHIFT = 3;
constexpr int STEP_DECAY_SHIFT = 4;
constexpr i64 HEAVIEST_CHOICE = 1LL << 52;  // heavier ones count as this, so that no sum overflows
constexpr int TIE_DIVISOR = 32;             // weights tie if they differ by at most that part

struct Ascent {
    i64* choices;  // [city][ASCENT_WIDTH]: a weight times ASCENT_WIDTH, plus its place in the row
    u16* others;   // to which they lead
    i64* steps;
    i32* surplus;  // how often a city is chosen, less its free edges
    i32* free_edges;

    DEVICE Ascent(int cities, Scratch scratch)
        : choices(scratch.take<i64>(cities * ASCENT_WIDTH)),
          others(scratch.take<u16>(cities * ASCENT_WIDTH)),
          steps(scratch.take<i64>(cities)),
          surplus(scratch.take<i32>(cities)),
          free_edges(scratch.take<i32>(cities)) {}

    // A row with too few neighbours is filled with the city itself, at the heaviest weight.
    template <class Weights>
    DEVICE void begin(const EdgeJob& job, const Cell<Weights>& cell) const {
        for (int city = lane(); city < cell.tour.cities; city += LANES) {
            int count = 0;
            UNROLL(1)
            for (int side = 0; side < 2; ++side)
                count += !cell.is_fixed(city, cell.tour.beside(city, side));
            // The dummy city is everyone's nearest, and would mislead them all.
            if (cell.cities[city].number == job.weights.dummy_city) count = 0;
            free_edges[city] = count;
            surplus[city] = -count;
        }
        sync_lanes();
        for (int city = lane(); city < cell.tour.cities; city += LANES) {
            int count = 0;
            const auto add = [&](int other, i64 weight) {
                others[city * ASCENT_WIDTH + count] = other;
                choices[city * ASCENT_WIDTH + count] = weight * ASCENT_WIDTH + count;
                ++count;
            };
            steps[city] = 0;
            for (int i = city * cell.width; i < (city + 1) * cell.width && count < ASCENT_WIDTH;
                 ++i) {
                const int other = cell.neighbours[i];
                if (other == city || !free_edges[other] || cell.neighbour_weights[i] < 0) continue;
                const i64 weight =
                    lesser(cell.neighbour_weights[i] << job.potential_shift, HEAVIEST_CHOICE);
                if (count <= STEP_RANK) steps[city] = weight >> FIRST_STEP_SHIFT;
                add(other, weight);
            }
            while (count < ASCENT_WIDTH) add(city, 2 * HEAVIEST_CHOICE);
        }
        sync_lanes();
    }

    // A city that too many choose gets a higher potential, and one that too few choose a lower.
    DEVICE void step(CellCity* cell_cities, int cities) const {
        for (int city = lane(); city < cities; city += LANES) {
            const int row = city * ASCENT_WIDTH;
            i64 first = LONGEST;
            i64 second = LONGEST;
            UNROLL(8)
            for (int i = row; i < row + ASCENT_WIDTH; ++i) {
                const i64 choice = choices[i] + cell_cities[others[i]].potential * ASCENT_WIDTH;
                second = lesser(second, greater(first, choice));
                first = lesser(first, choice);
            }
            lane_add(surplus + others[row + (first & (ASCENT_WIDTH - 1))], free_edges[city] > 0);
            lane_add(surplus + others[row + (second & (ASCENT_WIDTH - 1))], free_edges[city] > 1);
        }
        sync_lanes();
        for (int city = lane(); city < cities; city += LANES) {
            cell_cities[city].potential += steps[city] * lesser(surplus[city], 2);
            steps[city] -= steps[city] >> STEP_DECAY_SHIFT;
            surplus[city] = -free_edges[city];
        }
        sync_lanes();
    }
};

// Whether most cities have three nearest neighbours that are all but equally far.
template <class Weights> DEVICE bool is_lattice(const Cell<Weights>& cell) {
    i64 tied = 0;
    for (int city = lane(); cell.width > 3 && city < cell.tour.cities; city += LANES) {
        const i64* weights = cell.neighbour_weights + city * cell.width;
        tied += weights[1] > 0 && weights[2] - weights[0] <= weights[1] / TIE_DIVISOR;
    }
    return 2 * sum_lanes(tied) > cell.tour.cities;
}

// The cell keeps its neighbours, but their weights and their order change.
template <class Weights>
DEVICE_LARGE void add_potentials(const EdgeJob& job, Cell<Weights>& cell, Scratch scratch) {
    const Ascent ascent(cell.tour.cities, scratch);
    ascent.begin(job, cell);
    UNROLL(1)
    for (int step = 0; step < ASCENT_STEPS; ++step) ascent.step(cell.cities, cell.tour.cities);
    cell.shift = job.potential_shift;
    for (int city = lane(); city < cell.tour.cities; city += LANES) {
        i32* near = cell.neighbours + city * cell.width;
        i64* weights = cell.neighbour_weights + city * cell.width;
        for (int i = 0; i < cell.width && near[i] != city; ++i)
            sort_into(near, weights, i, near[i], cell.raised(weights[i], city, near[i]));
    }
    sync_lanes();
}
