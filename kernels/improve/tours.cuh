// A tour's way from the caller's array, through the search, and into the answer. One warp per tour.
#pragma once
#include "improve/costs.cuh"
#include "improve/descent.cuh"

// `visits` has room for a count of each city.
DEVICE bool is_given_permutation(const Sample& sample, i32* visits) {
    const int cities = sample.batch.cities;
    for (int city = lane(); city < cities; city += LANES) visits[city] = 0;
    sync_lanes();
    for (int place = lane(); place < cities; place += LANES) {
        const i64 city = sample.given(place);
        if (0 <= city && city < cities) lane_add(visits + city, 1);
    }
    sync_lanes();
    bool lacks_one = false;
    for (int city = lane(); city < cities; city += LANES) lacks_one |= !visits[city];
    sync_lanes();
    return !lanes_where(lacks_one);
}

DEVICE void take_tour(const ImproveBatch& batch, int index) {
    const Sample sample(batch, index);
    const Tour<u32> tour = sample.tour();
    const int is_split = sample.own().is_split;
    i32* queue = sample.queue();
    TourRecord record = {};
    record.is_usable = is_given_permutation(sample, queue) && sample.own().is_usable;
    record.is_finished = !record.is_usable || batch.cities < (sample.own().is_directed ? 3 : 4);
    record.queue_size = tour.cities;
    for (int place = lane(); record.is_usable && place < tour.cities; place += LANES) {
        const int city = sample.given(place >> is_split);
        tour.put(place, is_split ? 2 * city + place % 2 : city);
        queue[place] = place;
        queue[tour.cities + place] = true;
    }
    if (lane() != 0) return;
    sample.record() = record;
    if (!record.is_usable) atomic_add(batch.faults, 1);
}

template <class Weights, class Stop>
DEVICE void make_plain_moves(const Sample& sample, TourRecord& at, WarpSlice& slice, Stop stops) {
    const ImproveBatch& batch = sample.batch;
    const PlainRules rules = {batch.neighbours + sample.first_neighbour(),
                              batch.neighbour_weights + sample.first_neighbour(), batch.width,
                              batch.given_neighbours.address ? WHOLE_LIST : ALL_WITHIN_BOUND,
                              batch.moves == OR_OPT_MOVES};
    PlainSearch<Weights> search = {rules, working_copy(sample.tour()), sample.own().weights};
    if (sample.own().is_directed)
        search.reversal_costs = batch.reversal_costs + sample.index * (batch.cities + 1);
    at.is_finished = search.run(at.plain, slice, stops);
    write_back(sample.tour(), search.tour);
}

// Returns whether the search has ended. If not, a later call goes on with it.
template <class Weights, class Stop>
DEVICE bool search_tour(const ImproveBatch& batch, int index, WarpSlice& slice, Stop stops) {
    const Sample sample(batch, index);
    TourRecord at = sample.record();
    if (at.is_finished) return true;
    if (batch.moves != LIN_KERNIGHAN_MOVES) make_plain_moves<Weights>(sample, at, slice, stops);
    else if (!sample.own().is_split) descend<Weights>(sample, at, slice, stops);
    else if constexpr (Weights::IS_TABLE) descend<Arcs>(sample, at, slice, stops);
    sync_lanes();
    if (lane() == 0) sample.record() = at;
    return at.is_finished;
}

// With symmetric costs, the answer runs in the direction that keeps more of the given arcs.
DEVICE bool answer_runs_forward(const Sample& sample) {
    const Tour<u32> tour = sample.tour();
    if (sample.own().is_split) return tour.beside(0, true) == 1;
    if (sample.own().is_directed) return !sample.record().plain.is_mirrored;
    i64 votes = 0;
    for (int place = lane(); place < tour.cities; place += LANES) {
        const int from = sample.given(place);
        const int to = sample.given(tour.after(place));
        votes += (tour.beside(from, true) == to) - (tour.beside(from, false) == to);
    }
    votes = sum_lanes(votes);
    const int first = sample.given(0);
    return votes ? votes > 0 : tour.beside(first, true) < tour.beside(first, false);
}

// The legs are added in their order, so that every backend rounds alike.
template <class CityAt> DEVICE f64 true_length(const Sample& sample, CityAt city_at) {
    const int cities = sample.batch.cities;
    f64 length = 0;
    for (int first = 0; first < cities; first += LANES) {
        const int place = first + lane();
        const int next = place + 1 < cities ? place + 1 : 0;
        f64 leg = 0;
        if (place < cities)
            leg = cost_between(sample.batch, sample.instance, city_at(place), city_at(next));
        UNROLL(1)
        for (int source = 0; source < LANES; ++source) length += from_lane(leg, source);
    }
    return length;
}

// Weights are rounded, so the true lengths decide whether the given tour stays.
DEVICE void give_tour(const ImproveBatch& batch, int index) {
    const Sample sample(batch, index);
    if (!sample.record().is_usable) return;
    const Tour<u32> tour = sample.tour();
    const int is_split = sample.own().is_split;
    const int origin = tour.place_of[sample.given(0) << is_split];
    const int step = (answer_runs_forward(sample) ? 1 : -1) * (1 + is_split);
    const auto given = [&](int place) -> int { return sample.given(place); };
    const auto found = [&](int place) -> int {
        return tour.order[tour.wrapped(origin + step * place)] >> is_split;
    };
    const f64 given_length = true_length(sample, given);
    const f64 found_length = true_length(sample, found);
    for (int place = lane(); place < batch.cities; place += LANES) {
        const int city = found_length <= given_length ? found(place) : given(place);
        void* entry = entry_of(batch.found_tours, sample.instance, sample.sample, place);
        if (batch.found_tours.type == INT32) *(i32*)entry = city;
        else *(i64*)entry = city;
    }
    f64* length = (f64*)entry_of(batch.found_lengths, sample.instance, sample.sample, 0);
    if (lane() == 0) *length = lesser(found_length, given_length);
}
