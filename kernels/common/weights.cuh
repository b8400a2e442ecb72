// Integer edge weights, from a table or from coordinates. problem/encoding/weights.py is the NumPy
// twin. The formulas use only operations that IEEE 754 rounds exactly, so they need fused
// multiply-adds off and nothing else to agree on every machine.
#pragma once
#include "common/memory.cuh"

enum Norm { EUCLID, MANHATTAN, MAXIMUM, PSEUDO_EUCLID, SPHERE };
enum Rounding { UNROUNDED, NEAREST_INTEGER, CEILING };

struct WeightData {
    ReadOnly<i32> narrow_table;
    ReadOnly<i64> wide_table;
    ReadOnly<f64> points;
    ReadOnly<i32> partners;  // two per city: the other ends of its locked edges, or -1
    i64 lock;                // a locked edge weighs minus this
    f64 scale;
    i32 cities;
    i32 axes;
    i32 norm;
    i32 rounding;
    i32 dummy_city;  // the extra city that closes an open route at no cost, or -1
};

template <class Entry> struct Table {
    static constexpr bool IS_TABLE = true;
    static constexpr bool IS_SPLIT = false;
    ReadOnly<Entry> entries;
    Offset cities;
    DEVICE i64 operator()(u32 from, u32 to) const { return entries[from * cities + to]; }
};

struct NarrowTable : Table<i32> {
    DEVICE NarrowTable(const WeightData& data) : Table{data.narrow_table, (Offset)data.cities} {}
};

struct WideTable : Table<i64> {
    DEVICE WideTable(const WeightData& data) : Table{data.wide_table, (Offset)data.cities} {}
};

// Directed costs as symmetric ones between twice the cities: 2c is an entrance and 2c + 1 an exit.
// Only the arcs are stored. An edge between two of a kind costs as much as a broken lock.
struct Arcs {
    static constexpr bool IS_TABLE = true;
    static constexpr bool IS_SPLIT = true;
    ReadOnly<i64> entries;
    Offset nodes;
    i64 lock;

    DEVICE Arcs(const WeightData& data)
        : entries(data.wide_table), nodes(data.cities / 2), lock(data.lock) {}

    DEVICE i64 operator()(u32 a, u32 b) const {
        if ((a ^ b) % 2 == 0) return lock;
        const u32 swap = (a ^ b) & -(b % 2);
        return entries[(a ^ swap) / 2 * nodes + (b ^ swap) / 2];
    }
};

// The common case of Formula: straight lines in a plane, and no locked edges or dummy city.
struct Plane {
    static constexpr bool IS_TABLE = false;
    static constexpr bool IS_SPLIT = false;
    ReadOnly<f64> points;
    f64 scale;
    bool ceiling;

    DEVICE Plane(const WeightData& data)
        : points(data.points), scale(data.scale), ceiling(data.rounding == CEILING) {}

    DEVICE i64 operator()(u64 from, u64 to) const {
        const f64 dx = points[2 * from] - points[2 * to];
        const f64 dy = points[2 * from + 1] - points[2 * to + 1];
        const f64 distance = sqrt(dx * dx + dy * dy);
        return ceiling ? (i64)ceil(distance) : (i64)(distance * scale + 0.5);
    }
};

// The angle under a chord of the unit sphere. Library arcsines differ between machines, so this
// halves the angle four times and sums the arctangent's series.
DEVICE f64 angle_of_chord(f64 chord) {
    f64 tangent = chord / (2.0 + sqrt(greater(4.0 - chord * chord, 0.0)));
    for (int halving = 0; halving < 2; ++halving)
        tangent = tangent / (1.0 + sqrt(1.0 + tangent * tangent));
    const f64 square = tangent * tangent;
    f64 series = 0.0;
    UNROLL(10)
    for (int odd = 19; odd > 0; odd -= 2) series = 1.0 / odd - square * series;
    return 16.0 * tangent * series;
}

DEVICE_CALL i64 measure(ReadOnly<f64> a, ReadOnly<f64> b, int axes, int norm, int rounding,
                        f64 scale) {
    f64 distance = 0.0;
    for (int axis = 0; axis < axes; ++axis) {
        const f64 step = fabs(a[axis] - b[axis]);
        if (norm == MANHATTAN) distance += step;
        else if (norm == MAXIMUM) distance = greater(distance, step);
        else distance += step * step;
    }
    if (norm == PSEUDO_EUCLID) distance /= 10.0;
    if (norm != MANHATTAN && norm != MAXIMUM) distance = sqrt(distance);
    if (norm == SPHERE) distance = angle_of_chord(distance);
    if (rounding == NEAREST_INTEGER) distance = floor(distance + 0.5);
    if (rounding == CEILING) distance = ceil(distance);
    return (i64)(distance * scale + 0.5);
}

struct Formula {
    static constexpr bool IS_TABLE = false;
    static constexpr bool IS_SPLIT = false;
    const WeightData& data;

    DEVICE Formula(const WeightData& data) : data(data) {}

    DEVICE_LARGE i64 operator()(int from, int to) const {
        if (data.partners && (data.partners[2 * from] == to || data.partners[2 * from + 1] == to))
            return -data.lock;
        if (from == data.dummy_city || to == data.dummy_city) return 0;
        if (data.axes == 2 && data.norm == EUCLID && data.rounding == UNROUNDED)
            return Plane(data)(from, to);
        return measure(data.points + from * data.axes, data.points + to * data.axes, data.axes,
                       data.norm, data.rounding, data.scale);
    }
};
