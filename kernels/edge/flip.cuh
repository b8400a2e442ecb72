// Making a Lin-Kernighan move on a tour at once, which is cheap if the tour is short. One warp per
// tour.
#pragma once
#include "edge/lin_kernighan.cuh"

// Replaces a-b and c-d, which run the same way, with a-c and b-d.
template <class City> DEVICE_LARGE void flip(Tour<City> tour, int a, int b, int c) {
    const bool forward = tour.beside(a, true) == b;
    int low = tour.place_of[forward ? b : c];
    int high = tour.place_of[forward ? c : b];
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
            const int x = tour.order[low + i];
            const int y = tour.order[high - i];
            tour.put(low + i, y);
            tour.put(high - i, x);
        }
        low = tour.wrapped(low + run);
        high = tour.wrapped(high - run);
        left -= run;
    }
    sync_lanes();
}

// Makes the move's reversals on its own tour.
template <class City> DEVICE_LARGE void make_reversals(LkMove<City>& lk_move) {
    const Tour<City> tour = lk_move.tour;
    const int count = lk_move.reversal_count;
    const int t1 = lk_move.t(0);
    int head = lk_move.t(1);
    for (int i = 0; i < count; ++i) {
        const int direction = tour.beside(t1, true) == head ? 1 : -1;
        const int last =
            tour.order[tour.wrapped(tour.place_of[head] + direction * lk_move.reversal(i))];
        flip(tour, t1, head, last);
        head = last;
    }
}
