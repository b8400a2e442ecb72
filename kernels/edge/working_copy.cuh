// A search changes its tour again and again, so a GPU works on a copy of a small one in shared
// memory. One warp per tour.
#pragma once
#include "edge/state.cuh"

// With more, the warps of a multiprocessor would leave too little of its cache for the weights.
constexpr int SHARED_CITIES = 256;

template <class City> struct SharedTour {
    City places[2 * SHARED_CITIES];  // the order, and straight after it the inverse
};

template <class City> DEVICE void copy_order(Tour<City> to, Tour<City> from) {
    sync_lanes();
    for (int place = lane(); place < from.cities; place += LANES) to.put(place, from.order[place]);
    sync_lanes();
}

// Gives the tour itself if it gets no copy. A copy has the same links.
template <class City> DEVICE Tour<City> working_copy(Tour<City> tour) {
#if ON_GPU
    if (tour.cities <= SHARED_CITIES) {
        City* places = WarpShared<SharedTour<City>>()->places;
        const Tour<City> copy = {places, places + tour.cities, tour.links, tour.cities};
        copy_order(copy, tour);
        return copy;
    }
#endif
    return tour;
}

template <class City> DEVICE void write_back(Tour<City> tour, Tour<City> copy) {
    if (copy.order != tour.order) copy_order(tour, copy);
}
