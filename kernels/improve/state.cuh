// Local search on many tours of many instances. The kernels read the caller's own arrays and make
// all else from them, so nothing passes through the host. local_search/job.py lays this out.
#pragma once
#include "improve/plain_moves.cuh"

enum Moves { TWO_OPT_MOVES, OR_OPT_MOVES, LIN_KERNIGHAN_MOVES };
enum NumberType { FLOAT32, FLOAT64, INT32, INT64 };

// An array of the caller's, with three axes. Its strides are in bytes.
struct Tensor {
    u64 address;  // 0 if there is none
    i64 instance_stride;
    i64 row_stride;
    i64 column_stride;
    i32 type;
};

DEVICE void* entry_of(const Tensor& tensor, int instance, int row, int column) {
    return (char*)tensor.address + instance * tensor.instance_stride + row * tensor.row_stride +
           column * tensor.column_stride;
}

DEVICE i64 whole_entry(const Tensor& tensor, int instance, int row, int column) {
    const void* entry = entry_of(tensor, instance, row, column);
    return tensor.type == INT32 ? *(const i32*)entry : *(const i64*)entry;
}

DEVICE f64 real_entry(const Tensor& tensor, int instance, int row, int column) {
    const void* entry = entry_of(tensor, instance, row, column);
    if (tensor.type == FLOAT32) return *(const float*)entry;
    if (tensor.type == FLOAT64) return *(const f64*)entry;
    return whole_entry(tensor, instance, row, column);
}

// What a row of a matrix holds beside the diagonal.
struct RowSurvey {
    f64 least;  // of its positive and finite costs, or 0
    f64 greatest;
    f64 asymmetry;  // the largest difference from its column
    i32 is_usable;
};

struct ImproveInstance {
    WeightData weights;
    f64 heaviest;  // a greater cost counts as this
    i32 is_usable;
    i32 is_directed;
    i32 is_split;  // whether each city is searched as an entrance and an exit
};

// How far the search of a tour has come.
struct TourRecord {
    i64 gain;  // of the kick in hand
    i32 is_usable;
    i32 is_finished;
    PlainCursor plain;
    i32 kicks;  // that have begun
    i32 queue_head;
    i32 queue_size;
};

struct ImproveBatch {
    Tensor costs;  // points or matrices
    Tensor given_tours;
    Tensor given_neighbours;
    Tensor found_tours;
    Tensor found_lengths;
    u64* instances;          // ImproveInstance
    f64* points;             // [instance][city][axis]
    u64* surveys;            // [instance][city] RowSurvey
    i64* tables;             // [instance][from][to], or null if points give the weights
    i32* neighbours;         // [instance][node][width], lightest first, and then the node itself
    i64* neighbour_weights;  // the same
    u64* records;            // [tour] TourRecord
    u32* tours;              // [tour][order and its inverse, then the same before the kick][node]
    i32* queues;             // [tour][its nodes, whether it holds each][node]
    i64* reversal_costs;     // [tour][city + 1], for directed costs
    i32* faults;             // one count, of the things in the input that cannot be used
    u64 seed;
    f64 symmetry_tolerance;  // as a share of the distance to a city's nearest
    i32 count;               // of instances
    i32 samples;             // tours of each
    i32 cities;
    i32 nodes;  // for which there is room: twice the cities, if they may be split
    i32 axes;   // 0 for matrices
    i32 weight_bits;
    i32 width;
    i32 deep_width;
    i32 moves;
    i32 kicks;
};

DEVICE ImproveInstance& instance_of(const ImproveBatch& batch, int instance) {
    return ((ImproveInstance*)batch.instances)[instance];
}

// One tour, with all that its search needs.
struct Sample {
    const ImproveBatch& batch;
    i64 index;
    int instance, sample;

    DEVICE Sample(const ImproveBatch& batch, int index)
        : batch(batch),
          index(index),
          instance(index / batch.samples),
          sample(index % batch.samples) {}

    DEVICE const ImproveInstance& own() const { return instance_of(batch, instance); }
    DEVICE TourRecord& record() const { return ((TourRecord*)batch.records)[index]; }
    DEVICE i32* queue() const { return batch.queues + index * 2 * batch.nodes; }
    DEVICE i64 first_neighbour() const { return (i64)instance * batch.nodes * batch.width; }
    DEVICE i64 given(int place) const {
        return whole_entry(batch.given_tours, instance, sample, place);
    }

    DEVICE Tour<u32> tour(bool is_kept = false) const {
        u32* order = batch.tours + (2 * index + is_kept) * 2 * batch.nodes;
        const int nodes = own().weights.cities;
        return {order, order + nodes, nullptr, nodes};
    }
};
