// The caller's points or matrices, checked and made into integer weights.
// local_search/reference/costs.py is the NumPy twin.
#pragma once
#include "improve/state.cuh"

// A cost over so many times the greatest distance to a city's nearest means "no road".
constexpr int OUTLIER_FACTOR = 1 << 24;
constexpr int LOCK_BITS = 6;  // by which a lock outweighs an edge, since no move removes 64

DEVICE f64 cost_between(const ImproveBatch& batch, int instance, int from, int to) {
    if (from == to) return 0;
    if (!batch.axes) return real_entry(batch.costs, instance, from, to);
    const f64* points = batch.points + (i64)instance * batch.cities * batch.axes;
    f64 square = 0;
    for (int axis = 0; axis < batch.axes; ++axis) {
        const f64 step = points[from * batch.axes + axis] - points[to * batch.axes + axis];
        square += step * step;
    }
    return sqrt(square);
}

// One warp per row of a matrix. Rows are numbered on through all instances.
DEVICE void survey_row(const ImproveBatch& batch, int row) {
    constexpr f64 NONE = 1e200;
    const int instance = row / batch.cities;
    const int city = row % batch.cities;
    RowSurvey survey = {NONE, 0, 0, true};
    for (int other = lane(); other < batch.cities; other += LANES) {
        const f64 there = cost_between(batch, instance, city, other);
        const f64 back = cost_between(batch, instance, other, city);
        if (!(there >= 0)) survey.is_usable = false;
        if (there > 0) survey.least = lesser(survey.least, there);
        survey.greatest = greater(survey.greatest, there);
        if (there > back) survey.asymmetry = greater(survey.asymmetry, there - back);
    }
    survey.least = least_of_lanes(survey.least);
    if (survey.least == NONE) survey.least = 0;
    survey.greatest = greatest_of_lanes(survey.greatest);
    survey.asymmetry = greatest_of_lanes(survey.asymmetry);
    survey.is_usable = !lanes_where(!survey.is_usable);
    if (lane() == 0) ((RowSurvey*)batch.surveys)[row] = survey;
}

DEVICE void sum_up_matrix(const ImproveBatch& batch, int instance, ImproveInstance& own) {
    const RowSurvey* surveys = (const RowSurvey*)batch.surveys + (i64)instance * batch.cities;
    f64 nearest = 0;
    f64 greatest = 0;
    f64 asymmetry = 0;
    for (int city = lane(); city < batch.cities; city += LANES) {
        nearest = greater(nearest, surveys[city].least);
        greatest = greater(greatest, surveys[city].greatest);
        asymmetry = greater(asymmetry, surveys[city].asymmetry);
        own.is_usable &= surveys[city].is_usable;
    }
    nearest = greatest_of_lanes(nearest);
    own.heaviest = lesser(greatest_of_lanes(greatest), OUTLIER_FACTOR * (nearest ? nearest : 1));
    own.is_directed = greatest_of_lanes(asymmetry) > batch.symmetry_tolerance * nearest;
}

// The heaviest weight is that of the diagonal of the box around them.
DEVICE void copy_points(const ImproveBatch& batch, int instance, ImproveInstance& own) {
    constexpr f64 FARTHEST = 1e100;  // MAX_COORDINATE of limits.py
    f64* points = batch.points + (i64)instance * batch.cities * batch.axes;
    f64 square = 0;
    for (int axis = 0; axis < batch.axes; ++axis) {
        f64 low = FARTHEST;
        f64 high = -FARTHEST;
        for (int city = lane(); city < batch.cities; city += LANES) {
            const f64 coordinate = real_entry(batch.costs, instance, city, axis);
            points[city * batch.axes + axis] = coordinate;
            if (!(fabs(coordinate) <= FARTHEST)) own.is_usable = false;
            low = lesser(low, coordinate);
            high = greater(high, coordinate);
        }
        const f64 extent = greatest_of_lanes(high) - least_of_lanes(low);
        square += extent * extent;
    }
    own.heaviest = sqrt(square);
    own.weights.points = points;
}

// The largest power of two at which the heaviest weight has so many bits.
DEVICE f64 scale_for(f64 heaviest, int bits) {
    const f64 limit = 1LL << bits;
    f64 scale = limit;
    while (heaviest * scale >= limit) scale /= 2;
    while (heaviest > 1e-200 && 2 * heaviest * scale < limit) scale *= 2;
    return scale;
}

// One warp per instance.
DEVICE void scale_instance(const ImproveBatch& batch, int instance) {
    ImproveInstance own = {};
    own.is_usable = true;
    if (batch.axes) copy_points(batch, instance, own);
    else sum_up_matrix(batch, instance, own);
    own.is_usable = !lanes_where(!own.is_usable);
    if (lane() != 0) return;
    own.is_split = own.is_directed && batch.moves == LIN_KERNIGHAN_MOVES;
    own.weights.cities = batch.cities << own.is_split;
    own.weights.lock = 1LL << (batch.weight_bits + LOCK_BITS);
    if (batch.tables)
        own.weights.wide_table = batch.tables + (i64)instance * batch.cities * batch.cities;
    if (own.is_usable) own.weights.scale = scale_for(own.heaviest, batch.weight_bits);
    else atomic_add(batch.faults, 1);
    instance_of(batch, instance) = own;
}

// One warp per row of a table.
DEVICE void tabulate_row(const ImproveBatch& batch, int row) {
    const int instance = row / batch.cities;
    const int city = row % batch.cities;
    const ImproveInstance own = instance_of(batch, instance);
    if (!own.is_usable) return;
    i64* weights = batch.tables + (i64)row * batch.cities;
    const bool is_mirrored = !batch.axes && !own.is_directed;  // its halves may differ by rounding
    for (int other = lane(); other < batch.cities; other += LANES) {
        f64 cost = cost_between(batch, instance, city, other);
        if (is_mirrored) cost = greater(cost, cost_between(batch, instance, other, city));
        const i64 weight = lesser(cost, own.heaviest) * own.weights.scale + 0.5;
        weights[other] = own.is_split && other == city ? -own.weights.lock : weight;
    }
}
