// A genetic algorithm: tournaments of two, order crossover and inversion. The first particle
// carries the best over. Generations take the two layers in turn.
#pragma once
#include "baselines/state.cuh"

// Places `low` to `high` of the child stay its mother's. The other cities follow them, in the order
// that the father has from there on.
template <class Weights>
DEVICE void cross_over(const BaselineJob<Weights>& job, u32* child, const u32* father, int low,
                       int high) {
    const int cities = job.cities;
    const auto wrapped = [&](int place) { return place < cities ? place : place - cities; };
    u32* is_inherited = job.scratch();
    for (int place = lane(); place < cities; place += LANES)
        is_inherited[child[place]] = low <= place && place <= high;
    sync_lanes();
    for (int first = 0, filled = 0; first < cities; first += LANES) {
        const int step = lesser(first + lane(), cities - 1);
        const u32 city = father[wrapped(high + 1 + step)];
        const bool is_taken = step == first + lane() && !is_inherited[city];
        const u32 taken = lanes_where(is_taken);
        if (is_taken) child[wrapped(high + 1 + filled + lanes_before(taken))] = city;
        filled += count_bits(taken);
    }
    sync_lanes();
}

template <class Weights>
DEVICE void breed(const BaselineJob<Weights>& job, int particle, int last_leader) {
    const int layer = job.iteration() % 2;
    const int parents = 1 - layer;
    const RandomStream rng = job.stream(particle);
    const auto winner = [&](u32 one_word, u32 other_word) {
        const int one = below(one_word, job.particles);
        const int other = below(other_word, job.particles);
        return job.length(parents, one) <= job.length(parents, other) ? one : other;
    };
    const Words rivals = rng.draw(FOR_BASELINES, 0);
    const Words coins = rng.draw(FOR_BASELINES, 2);
    const bool crosses = particle && coins.a < job.crossover;
    const bool mutates = particle && coins.b < job.mutation;
    const int mother = particle ? winner(rivals.a, rivals.c) : last_leader;
    u32* child = job.tour(layer, particle);
    job.copy(child, job.tour(parents, mother));
    if (!crosses && !mutates) return job.set_length(layer, particle, job.length(parents, mother));

    const Words places = rng.draw(FOR_BASELINES, 1);
    const int a = below(places.a, job.cities);
    const int b = below(places.b, job.cities);
    const int c = below(places.c, job.cities);
    const int d = below(places.d, job.cities);
    const u32* father = job.tour(parents, winner(rivals.b, rivals.d));
    if (crosses) cross_over(job, child, father, lesser(a, b), greater(a, b));
    if (mutates) reverse_places(child, lesser(c, d), greater(c, d));
    job.measure(layer, particle);
}
