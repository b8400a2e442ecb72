// Local search on CPU threads: the device functions of improve.cu under plain loops.
// Prebuilt for the x86-64 levels: 3, 1
#include "host/team.hpp"
#include "improve/candidates.cuh"
#include "improve/tours.cuh"

constexpr int TASK_ROWS = 64;
constexpr int TURNS_BETWEEN_CLOCKS = 256;

template <class Task> void for_each_row(Team& team, int rows, Task task) {
    team.for_each((rows + TASK_ROWS - 1) / TASK_ROWS, [&](int index, int) {
        const int end = lesser((index + 1) * TASK_ROWS, rows);
        for (int row = index * TASK_ROWS; row < end; ++row) task(row);
    });
}

// The batch comes by value: stores could otherwise alias it and force reloads.
template <class Weights>
DEVICE_CALL bool search_one(const ImproveBatch batch, int index, f64 deadline) {
    Whole whole;
    int turns = 0;
    const auto is_late = [&] { return ++turns % TURNS_BETWEEN_CLOCKS == 0 && now() > deadline; };
    return search_tour<Weights>(batch, index, whole, is_late);
}

EXPORT void improve_begin(const ImproveBatch* given, i32, i32, i32 threads) {
    const ImproveBatch batch = *given;
    const int rows = batch.count * batch.cities;
    Team team(threads);
    if (!batch.axes) for_each_row(team, rows, [=](int row) { survey_row(batch, row); });
    team.for_each(batch.count, [&](int instance, int) { scale_instance(batch, instance); });
    if (batch.tables) for_each_row(team, rows, [=](int row) { tabulate_row(batch, row); });
    for_each_row(team, batch.count * batch.nodes, [=](int node) {
        if (batch.tables) list_neighbours<WideTable>(batch, node);
        else list_neighbours<Plane>(batch, node);
    });
    team.for_each(batch.count * batch.samples, [&](int tour, int) { take_tour(batch, tour); });
}

// Returns whether all tours are in the answer. If the time is up first, a later call goes on.
EXPORT i32 improve_advance(const ImproveBatch* batch, i32, i32, i32 threads, f64 seconds) {
    const f64 deadline = now() + seconds;
    const int tours = batch->count * batch->samples;
    const auto search = batch->tables ? search_one<WideTable> : search_one<Plane>;
    std::atomic<bool> is_cut_short{false};
    Team team(lesser(threads, tours));
    team.for_each(tours, [&](int tour, int) {
        if (!is_cut_short && !search(*batch, tour, deadline)) is_cut_short = true;
    });
    if (is_cut_short) return false;
    team.for_each(tours, [&](int tour, int) { give_tour(*batch, tour); });
    return true;
}
