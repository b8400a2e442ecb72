// Picks the weight type at run time, so that one native library serves every instance.
#pragma once
#include <type_traits>

#include "common/weights.cuh"

template <class T> struct Tag {
    typedef T Type;
};

template <class Weights>
constexpr bool IS_TABLE =
    std::is_same_v<Weights, NarrowTable> || std::is_same_v<Weights, WideTable>;

// In the order of WEIGHT_TYPES in backends/jobs.py.
template <class Action> void with_weights(int kind, Action action) {
    if (kind == 0) action(Tag<NarrowTable>());
    else if (kind == 1) action(Tag<WideTable>());
    else if (kind == 2) action(Tag<Plane>());
    else action(Tag<Formula>());
}
