// Picks the types at run time, so that one native library serves every instance.
#pragma once
#include <cstdlib>

#include "common/weights.cuh"

template <class T> struct Tag {
    typedef T Type;
};

// Calls action(Tag<City>, Tag<Weights>) with the types of a Variant in
// backends/binding/variants.py. Only the pairs that a method's native.py gives are worth
// compiling; any other aborts.
template <bool IS_EDGE, class Action>
void with_variant(int city_bytes, int weight_kind, Action action) {
#ifdef CITY  // a user waits while an own mutation compiles, so only one variant does
    action(Tag<CITY>(), Tag<WEIGHTS>());
#else
    const auto with_city = [&](auto weights) {
        constexpr bool TABULATED = decltype(weights)::Type::IS_TABLE;
        if constexpr (TABULATED && !IS_EDGE)
            if (city_bytes == 1) return action(Tag<u8>(), weights);
        if constexpr (!TABULATED)
            if (city_bytes == 4) return action(Tag<u32>(), weights);
        if (city_bytes != 2) abort();
        action(Tag<u16>(), weights);
    };
    if (weight_kind == 0) with_city(Tag<NarrowTable>());
    else if (weight_kind == 1) with_city(Tag<WideTable>());
    else if (weight_kind == 2) with_city(Tag<Plane>());
    else if (weight_kind == 3) with_city(Tag<Formula>());
    else if constexpr (IS_EDGE) with_city(Tag<Arcs>());
    else abort();
#endif
}
