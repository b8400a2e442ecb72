// Simulated annealing by reversals, under the Metropolis rule. An iteration is one temperature.
// Layer 0 has each chain's tour, and layer 1 the shortest that it has had.
//
// The lanes price the next trials side by side. The first that is accepted is made, and those after
// it are priced again, so the chain is the one that a single lane would follow.
#pragma once
#include "baselines/series.cuh"
#include "baselines/state.cuh"

constexpr int MOST_TEMPERATURES_RISEN = 23;  // no draw's logarithm is below minus this

template <class Weights>
DEVICE i64 reversal_change(const BaselineJob<Weights>& job, const u32* tour, int low, int high) {
    const Weights& weight = job.weight;
    const u32 first = tour[low];
    const u32 last = tour[high];
    const u32 before = tour[job.before(low)];
    const u32 beyond = tour[job.after(high)];
    i64 change = weight(first, last) - weight(last, first);  // of a whole tour's closing arc
    if (high - low + 1 < job.cities)
        change = weight(before, last) + weight(first, beyond) - weight(before, first) -
                 weight(last, beyond);
    for (int place = low; job.is_directed && place < high; ++place)
        change += weight(tour[place + 1], tour[place]) - weight(tour[place], tour[place + 1]);
    return change;
}

DEVICE bool is_accepted(i64 change, f64 temperature, u32 word) {
    if (change <= 0) return true;
    if (change >= MOST_TEMPERATURES_RISEN * temperature) return false;
    return change <= -temperature * logarithm((word + 0.5) / 4294967296.0);
}

// Returns whether the chain has made all trials of this temperature.
template <class Weights, class Budget>
DEVICE bool anneal(const BaselineJob<Weights>& job, BaselineRecord& at, Budget& budget) {
    const RandomStream rng = job.stream(at.particle);
    const int cities = job.cities;
    u32* tour = job.tour(0, at.particle);
    i64 length = job.length(0, at.particle);
    i64 shortest = job.length(1, at.particle);
    do {
        const Words words = rng.draw(FOR_BASELINES, at.step + lane());
        const int one_end = below(words.a, cities);
        const int onward = one_end + 1 + below(words.b, cities - 1);
        const int other_end = onward < cities ? onward : onward - cities;
        const int low = lesser(one_end, other_end);
        const int high = greater(one_end, other_end);
        const i64 change = reversal_change(job, tour, low, high);
        const bool is_due = lane() < job.trials - at.step;
        const u32 accepted = lanes_where(is_due && is_accepted(change, at.temperature, words.c));
        budget.spend(LANES * (job.is_directed ? cities : 4));
        if (!accepted) {
            at.step += lesser(LANES, job.trials - at.step);
            continue;
        }
        const int winner = lowest_bit(accepted);
        at.step += winner + 1;
        reverse_places(tour, from_lane(low, winner), from_lane(high, winner));
        length += from_lane(change, winner);
        if (length < shortest) job.copy(job.tour(1, at.particle), tour);
        shortest = lesser(shortest, length);
        budget.spend(cities);
    } while (at.step < job.trials && !budget.is_spent());
    job.set_length(0, at.particle, length);
    job.set_length(1, at.particle, shortest);
    return at.step == job.trials;
}
