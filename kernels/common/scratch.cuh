// A worker's scratch memory, which a task divides among its arrays. backends/binding/scratch.py
// reads the calls of `take` to size it.
#pragma once
#include "common/platform.cuh"

struct Scratch {
    i32* next;
    i32* end;

    // Every array begins at a multiple of 16 bytes.
    template <class T> DEVICE T* take(int count) {
        T* array = (T*)next;
        next += (count * sizeof(T) + 15) / 16 * 4;
        CHECK(next <= end);
        return array;
    }
};
