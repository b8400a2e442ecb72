// What a checked build asserts of moves and tours. Any other build never calls these.
#pragma once
#include "edge/state.cuh"

template <class City> DEVICE bool are_joined(Tour<City> tour, int a, int b) {
    return tour.beside(a, false) == b || tour.beside(a, true) == b;
}

// Whether the order and its inverse agree, so that each city is there once.
template <class City> DEVICE bool is_permutation(Tour<City> tour) {
    for (int place = 0; place < tour.cities; ++place)
        if ((int)tour.order[place] >= tour.cities || (int)tour.place_of[tour.order[place]] != place)
            return false;
    return true;
}

template <class City, class Weigh> DEVICE i64 length_of(Tour<City> tour, Weigh weight) {
    u64 length = 0;  // only differences of a cell's length count, so it may wrap
    for (int city = 0; city < tour.cities; ++city) length += weight(city, tour.beside(city, true));
    return length;
}

// Whether a region's moves stay within its rows, remove only edges of the tour, and gain what they
// claim.
template <class City, class Weights>
DEVICE bool are_sound(Proposal* first, int rows, Tour<City> tour, Weights weight) {
    for (Proposal* move = first; move->size; move = move->next()) {
        if (move->next() - first >= rows) return false;
        i64 gain = 0;
        for (int i = 0; i < move->size; ++i) {
            const i32* removed = move->exchanges()[i].removed;
            const i32* added = move->exchanges()[i].added;
            if (!are_joined(tour, removed[0], removed[1])) return false;
            gain += weight(removed[0], removed[1]) - weight(added[0], added[1]);
        }
        if (gain != move->gain) return false;
    }
    return true;
}
