// Long tasks in short launches. A launch cannot be interrupted, and a display's watchdog kills one
// that lasts seconds. So each worker, a thread or a warp, has a budget of steps. When that is spent
// it pauses, and the next launch goes on from its checkpoint. Where it pauses changes no result.
//
// A task is written as stages, each behind `enters` or `next`. Every launch goes through the task's
// code from the top and passes over the stages that are done. Code outside the stages must
// therefore change nothing, and must lead through the same stages each time.
//
// A step is about the wait for one load from memory.
#pragma once
#include "common/lanes.cuh"

constexpr int CHECKPOINT_WORDS = 16;  // of 64 bits

// A kernel's budget and checkpoints. backends/cuda/slicing.py makes them.
struct Slicing {
    i64* checkpoints;  // [worker] Checkpoint
    i32* paused;       // [group]: how many of its workers are
    i32 workers;
    i32 budget;  // of each worker in one launch
};

struct Range {
    int first, end;
};

// Stands in for a slice where a task always runs to its end, and costs nothing.
struct Whole {
    static constexpr bool is_paused = false;

    DEVICE bool enters() { return true; }
    DEVICE Range next(int count, int) { return {0, count}; }
    DEVICE bool pauses() { return false; }
    DEVICE void spend(int) {}
    DEVICE void spend_together(int, int) {}
    DEVICE void repeat_stages() {}
    DEVICE void share_spending() {}
    DEVICE void share() {}
    DEVICE bool resumes() const { return false; }
    template <class State> DEVICE void restore(State&) {}
    template <class State> DEVICE void save(const State&) {}
};

#ifdef KERNEL

struct Checkpoint {
    i64 task;  // how many the worker has finished
    i32 is_paused;
    i32 has_state;  // whether that was inside a task, and not between two
    i32 stage;      // in which it paused, counted from 1
    i32 index;      // at which that stage's range goes on
    i64 state[CHECKPOINT_WORDS - 3];
};
static_assert(sizeof(Checkpoint) == 8 * CHECKPOINT_WORDS);

DEVICE Checkpoint& checkpoint_of(const Slicing& slicing, u64 worker) {
    return ((Checkpoint*)slicing.checkpoints)[worker];
}

// What one thread does of its tasks in one launch.
class Slice {
public:
    u32 task;
    bool is_paused = false;

    DEVICE Slice(const Slicing& slicing, u64 worker)
        : checkpoint(checkpoint_of(slicing, worker)), steps_left(slicing.budget) {
        task = checkpoint.task;
        had_state = checkpoint.has_state;
        first_stage = checkpoint.stage;
        index = checkpoint.index;
    }

    // Whether the next stage is to run now.
    DEVICE bool enters() {
        if (is_paused) return false;
        ++stage;
        return stage >= first_stage && !pauses();
    }

    // The next stage is a loop over `count` items. Gives those that are to be done now.
    DEVICE Range next(int count, int steps_each) {
        if (!enters()) return {0, 0};
        const int affordable = (steps_left - 1) / steps_each + 1;
        const Range range = {index, index + lesser(count - index, affordable)};
        spend((range.end - range.first) * steps_each);
        is_paused = range.end < count;
        index = is_paused ? range.end : 0;
        return range;
    }

    // For a loop that keeps its own place. The next launch enters its stage again.
    DEVICE bool pauses() {
        is_paused = steps_left <= 0;
        return is_paused;
    }

    DEVICE void spend(int steps) { steps_left -= steps; }
    // For `count` items that the 32 lanes of a warp share.
    DEVICE void spend_together(int count, int steps_each) { spend((count / 32 + 1) * steps_each); }

    // Counts stages from the first again, for the next turn of a loop that keeps its own place.
    DEVICE void repeat_stages() { stage = first_stage = 0; }

    DEVICE void finish_task() {
        ++task;
        had_state = false;
        repeat_stages();
    }

    // Whether the task in hand was begun in an earlier launch.
    DEVICE bool resumes() const { return had_state; }

    // Gives the task's variables the values that they had when it paused, if it did.
    template <class State> DEVICE void restore(State& state) const {
        if (resumes()) state = *(const State*)checkpoint.state;
    }

    // Keeps the task's variables, if it has paused.
    template <class State> DEVICE void save(const State& state) {
        static_assert(sizeof(State) <= sizeof(checkpoint.state));
        has_state = is_paused;
        if (is_paused) *(State*)checkpoint.state = state;
    }

    // Ends the worker's part in this launch. `paused` is the counter of its group.
    DEVICE void close(i32* paused) const {
        if (checkpoint.is_paused != is_paused) atomic_add(paused, is_paused ? 1 : -1);
        checkpoint.task = task;
        checkpoint.is_paused = is_paused;
        checkpoint.has_state = has_state;
        checkpoint.stage = stage;
        checkpoint.index = stage ? index : 0;  // so a task with no stages needs no register for it
    }

protected:
    Checkpoint& checkpoint;
    int steps_left;
    bool had_state;
    bool has_state = false;
    int stage = 0;
    int first_stage;
    int index;
};

// The same for a warp. Each lane has a copy, and the first lane's variables are the ones kept.
class WarpSlice : public Slice {
public:
    DEVICE WarpSlice(const Slicing& slicing, u64 worker) : Slice(slicing, worker) {}

    // Tells the other lanes what the first has spent alone.
    DEVICE void share_spending() { steps_left = from_lane(steps_left, 0); }

    // The same after stages that the first lane has gone through alone. They may have no range.
    DEVICE void share() {
        share_spending();
        stage = from_lane(stage, 0);
        is_paused = from_lane((int)is_paused, 0);
    }

    template <class State> DEVICE void save(const State& state) {
        if (!is_paused) return;
        sync_lanes();
        if (lane() == 0) Slice::save(state);
    }

    DEVICE void close(i32* paused) const {
        sync_lanes();
        if (lane() == 0) Slice::close(paused);
    }
};

#else

typedef Whole WarpSlice;  // a CPU has no watchdog

#endif
