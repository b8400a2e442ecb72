// A city's candidate list: near cities, but some in every direction, since the nearest alone never
// leave a cluster. One thread per city. geometry/candidate_lists.py is the NumPy twin.
#pragma once
#include "common/lanes.cuh"
#include "common/weights.cuh"
#include "edge/point_tree.cuh"

constexpr int MAX_NEIGHBOURS = 65;
constexpr int SPARE_NEAREST = 4;
constexpr int CONE_CHOICES = MAX_NEIGHBOURS;  // of a matrix's nearest

struct CandidateListJob {
    WeightData weights;
    PointTree tree;
    i32* neighbours;
    i64* neighbour_weights;
    i32 width;
    i32 split;        // whether the cities are entrances and exits
    i32 fills_table;  // whether the table of weights is still to be made from their formula
};

// Cities are numbered on through all instances, `places` to each.
struct CandidateListBatch {
    const u64* jobs;  // a CandidateListJob for each instance
    i32 places;
};

// Takes the first distinct cities that it is offered.
struct Choice {
    int city, width;
    i32* chosen;
    int count;

    DEVICE void offer(int other) {
        if (count == width || other == city) return;
        bool is_new = true;
        for (int i = 0; i < count; ++i) is_new &= chosen[i] != other;
        if (is_new) chosen[count++] = other;
    }
};

DEVICE_LARGE void choose_by_quadrants(const PointTree& tree, Choice& choice) {
    const int city = choice.city;
    Nearness near[MAX_NEIGHBOURS + SPARE_NEAREST], distant;
    NearestSearch all = {tree, city, ANY_QUADRANT, choice.width + SPARE_NEAREST, near, 0};
    all.run();
    for (int i = 0; i < choice.width / 3; ++i) choice.offer(city + near[i].gap());
    // The nearest in each quadrant however far, and then the second nearest if it is near.
    int held[4] = {};
    int leaders[2][4];
    for (int i = 0; i < all.count; ++i) {
        const int other = city + near[i].gap();
        const f64 x = all.step(tree.points + 3 * other, 0);
        const f64 y = all.step(tree.points + 3 * other, 1);
        for (int quadrant = 0; quadrant < 4; ++quadrant)
            if (reaches(quadrant, x, x, y, y) && held[quadrant] < 2)
                leaders[held[quadrant]++][quadrant] = other;
    }
    UNROLL(1)
    for (int quadrant = 0; quadrant < 4; ++quadrant) {
        NearestSearch one = {tree, city, quadrant, 1, &distant, 0};
        if (held[quadrant]) {
            choice.offer(leaders[0][quadrant]);
            continue;
        }
        one.run();
        if (one.count) choice.offer(city + distant.gap());
    }
    for (int quadrant = 0; quadrant < 4; ++quadrant)
        if (held[quadrant] == 2) choice.offer(leaders[1][quadrant]);
    for (int i = 0; i < all.count; ++i) choice.offer(city + near[i].gap());
}

// A matrix has no directions, but the law of cosines gives it angles: again and again, the nearest
// city that is more than 45 degrees from all those taken. One pass over the matrix must do.
template <class Weights>
DEVICE void choose_by_cones(const WeightData& data, int split, Choice& choice) {
    const Weights weight(data);
    const int city = choice.city;
    const int cities = data.cities;
    const int width = choice.width;
    Least near[CONE_CHOICES], taken[MAX_NEIGHBOURS];
    int found = 0;
    // An entrance's neighbours are exits, and the other way round.
    for (int other = split ? 1 - city % 2 : 0; other < cities; other += 1 + split) {
        const i64 cost = weight(city, other);
        const i64 key = cost < 0 ? LONGEST - 1 : cost;  // locks last
        if (key >= near[CONE_CHOICES - 1].value || other == city) continue;
        int i = lesser(found, CONE_CHOICES - 1);
        for (found = i + 1; i && key < near[i - 1].value; --i) near[i] = near[i - 1];
        near[i] = {key, other};
    }
    for (int i = 0; i < width / 3; ++i) choice.offer(near[i].index);
    const auto is_hidden = [&](Least other, Least by) {
        // Two entrances are as far apart as one's exit is from the other.
        const f64 apart = weight(by.index ^ split, other.index);
        const f64 leg = by.value * 0.7071067811865476;
        return apart * apart < (other.value - leg) * (other.value - leg) + leg * leg;
    };
    for (int i = 0, count = 0; i < found && count < width * 2 / 3; ++i) {
        if (near[i].value == 0 || near[i].value >= data.lock) continue;
        int clear = 0;
        while (clear < count && !is_hidden(near[i], taken[clear])) ++clear;
        if (clear < count) continue;
        taken[count++] = near[i];
        choice.offer(near[i].index);
    }
    for (int i = 0; i < width; ++i) choice.offer(near[i].index);
}

DEVICE void fill_table(const WeightData& data, int city) {
    UNROLL(1)
    for (int other = 0; other < data.cities; ++other) {
        const int entry = city * data.cities + other;
        const i64 cost = Formula(data)(city, other);
        if (data.narrow_table) ((i32*)data.narrow_table.entries)[entry] = cost;
        else ((i64*)data.wide_table.entries)[entry] = cost;
    }
}

// Lightest first, ties to the lower number.
template <class Weigh>
DEVICE void sort_candidates(i32* chosen, i64* weights, int count, Weigh weight_to) {
    for (int next = 0; next < count; ++next) {
        const int other = chosen[next];
        const i64 cost = weight_to(other);
        int i = next;
        for (; i && (weights[i - 1] > cost || (weights[i - 1] == cost && chosen[i - 1] > other));
             --i) {
            chosen[i] = chosen[i - 1];
            weights[i] = weights[i - 1];
        }
        chosen[i] = other;
        weights[i] = cost;
    }
}

template <class Weights> DEVICE void list_candidates(const CandidateListBatch& batch, int number) {
    const CandidateListJob job = ((const CandidateListJob*)batch.jobs)[number / batch.places];
    const int city = number % batch.places;
    if (city >= job.weights.cities) return;
    if (job.fills_table) fill_table(job.weights, city);
    if (!job.width) return;
    const Weights weight(job.weights);
    i32* chosen = job.neighbours + (i64)city * job.width;
    i64* weights = job.neighbour_weights + (i64)city * job.width;
    Choice choice = {city, job.width, chosen, 0};
    if (job.weights.dummy_city >= 0) choice.offer(job.weights.dummy_city);
    if (job.tree.points) choose_by_quadrants(job.tree, choice);
    else choose_by_cones<Weights>(job.weights, job.split, choice);
    sort_candidates(chosen, weights, job.width, [&](int other) {
        return job.fills_table ? Formula(job.weights)(city, other) : weight(city, other);
    });
}
