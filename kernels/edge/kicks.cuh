// A cell's proposals for a particle that is kicking: Martin, Otto and Felten's iterated search.
// A double bridge between near cities is followed by Lin-Kernighan moves, and kept unless it loses.
// One warp per cell of a particle.
#pragma once
#include "edge/bridges.cuh"
#include "edge/checks.cuh"
#include "edge/flip.cuh"
#include "edge/long_edges.cuh"
#include "edge/potentials.cuh"
#include "edge/working_copy.cuh"

constexpr int CITIES_PER_KICK = 16;
constexpr int LONG_ENDS_PER_KICK = 4;
constexpr int MAX_KICKS = 64;  // a matrix is one cell, and a task must stay short
// So many particles for each region leave kicks nothing to find, except on a lattice.
constexpr int LARGE_SWARM = 40;
constexpr int CELL_STEPS = 256;  // of a slice's budget, for setting up each city of a cell

// A lone tour that has only been polished gains most from many quick kicks. So its first iterations
// are short, their moves shallow, and they have no potentials.
constexpr int QUICK_ITERATIONS = 32;
constexpr int QUICK_KICKS = 16;
constexpr int QUICK_STEPS = 6;
constexpr int QUICK_DEEP_WIDTH = 3;

DEVICE bool kicks_quickly(const EdgeJob& job, const SwarmRecord& swarm) {
    const bool is_first_and_alone = swarm.size == 1 && !swarm.is_restart;
    return is_first_and_alone && job.regions > 1 && swarm.kicks <= QUICK_ITERATIONS;
}

// Writes a cell's changed edges as proposals. Each connected group of them is a move of its own, so
// that undoing one loses little. One lane.
template <class Weights> struct ChangeWriter {
    const Cell<Weights>& cell;
    const u16* old_links;
    i32* stack;
    i32* is_seen;
    Proposal* proposal;
    int rows_left;
    int top = 0;

    DEVICE void push(int city) {
        if (is_seen[city]) return;
        is_seen[city] = true;
        stack[top++] = city;
    }

    // Notes those edges of a city that only `ours` has, and returns their weight.
    template <bool ARE_ADDED>
    DEVICE i64 note_edges(int city, const u16* ours, const u16* theirs, int& count) {
        i64 weight = 0;
        UNROLL(1)
        for (int side = 0; side < 2; ++side) {
            const int other = ours[2 * city + side];
            if (other == theirs[2 * city] || other == theirs[2 * city + 1]) continue;
            push(other);
            if (other < city) continue;
            weight += cell.plain(city, other);
            const int row = count++;
            if (row + 2 >= rows_left) continue;
            Exchange& exchange = proposal->exchanges()[row];
            i32* edge = ARE_ADDED ? exchange.added : exchange.removed;
            edge[0] = cell.cities[city].number;
            edge[1] = cell.cities[other].number;
        }
        return weight;
    }

    DEVICE void write_group(int first) {
        const u16* links = cell.tour.links;
        int removed = 0;
        int added = 0;
        i64 gain = 0;
        push(first);
        while (top) {
            const int city = stack[--top];
            gain += note_edges<false>(city, old_links, links, removed);
            gain -= note_edges<true>(city, links, old_links, added);
        }
        if (removed + 2 > rows_left) return;
        *proposal = {gain, removed, 1};
        proposal = proposal->next();
        rows_left -= 1 + removed;
    }

    DEVICE void write_all() {
        const u16* links = cell.tour.links;
        for (int city = 0; city < cell.tour.cities; ++city) {
            const bool is_unchanged = old_links[2 * city] == links[2 * city] &&
                                      old_links[2 * city + 1] == links[2 * city + 1];
            if (!is_unchanged && !is_seen[city]) write_group(city);
        }
        proposal->size = 0;
    }
};

// How far the kicks in a cell have come. All else is in the scratch memory.
struct KickingCursor {
    int size;       // of the cell
    u32 drawn = 0;  // random words
    int shift = 0;
    int kick = 0;
    int queue_head = 0;
    int queue_size = 0;
    i64 gain = 0;  // of the kick in hand
};

// What a task of kicks needs beside its cell.
struct Kicking {
    RandomStream rng;
    u32 purpose;
    int kicks;
    int most_steps;  // of a move
    Tour<u16> tour;  // the cell's own, of which it may be using a copy
    Tour<u16> kept;  // the best so far, with the links of the first
    i32* queued;
    i32* is_queued;
    Proposal* proposals;
};

// Makes the kicks that are left, unless it pauses.
template <class Weights>
DEVICE void make_kicks(const Cell<Weights>& cell, const Kicking& task, KickingCursor& at,
                       WarpSlice& slice) {
    const Tour<u16>& kept = task.kept;
    Queue queue = {task.queued, task.is_queued, at.size, at.queue_head, at.queue_size};
    LkMove<u16> lk_move(cell.tour);
    UNROLL(1)  // or NVRTC takes many minutes for sm_120
    for (; at.kick < task.kicks; ++at.kick) {
        // Only a kick that has paused has cities in its queue already.
        bool has_move = !queue.size;
        if (has_move) {
            slice.spend(BRIDGE_STEPS);
            WarpSubstream stream(task.rng, task.purpose);
            stream.seek(at.drawn);
            const bool has_bridge = draw_bridge(cell, lk_move, stream);
            at.drawn = stream.drawn;
            if (!has_bridge) continue;
            at.gain = bridge_gain(cell, lk_move);
        }
        while (has_move || queue.size) {
            if (has_move) {
                make_reversals(lk_move);
                queue.add(lk_move);
                slice.spend_together(at.size, lk_move.reversal_count);
            }
            if (slice.pauses()) {
                at.queue_head = queue.head;
                at.queue_size = queue.size;
                return;
            }
            const int city = queue.take();
            OldSides old;
            if (at.kick % THOROUGH_KICK) old = {kept.beside(city, false), kept.beside(city, true)};
            const i64 gain = lk_move.search(cell, city, task.most_steps, slice, old);
            slice.spend(QUEUE_STEPS);
            at.gain += gain;
            has_move = gain != 0;
        }
        IF_CHECKED(const auto weight = [&](int a, int b) { return cell.adding(a, b); });
        CHECK((u64)length_of(kept, weight) - length_of(cell.tour, weight) == (u64)at.gain);
        if (at.gain >= 0) copy_places(kept, cell.tour);
        else copy_places(cell.tour, kept);
    }
}

// Fills a cell with a stretch of cities. Returns false if kicks would find nothing there.
template <class City, class Weights>
DEVICE bool fill_with_stretch(Cell<Weights>& cell, Stretch stretch, EdgeSwarm<City> swarm,
                              RandomStream rng, i32* spare, Scratch scratch) {
    const EdgeJob& job = swarm.job;
    enter_cities(cell, stretch);
    copy_neighbours(job, stretch, cell);
    const bool may_ascend = job.potential_shift >= 0 && !kicks_quickly(job, swarm.record());
    const bool is_tied = may_ascend && is_lattice(cell);
    if (!is_tied && swarm.record().size >= LARGE_SWARM * job.regions) return false;
    copy_tour(swarm.tour(rng.particle), stretch, cell.tour, cell.cities, spare);
    // Two kinds of weights, taking turns, find more than either alone.
    if (is_tied || (may_ascend && rng.iteration % 2)) add_potentials(job, cell, scratch);
    return true;
}

template <class City, class Weights>
DEVICE void propose_kicking(EdgeSwarm<City> swarm, RandomStream rng, int index, Scratch scratch,
                            WarpSlice& slice) {
    const EdgeJob& job = swarm.job;
    const ParticleRecord& record = swarm.record(rng.particle);
    const Tour<City> whole = swarm.tour(rng.particle);
    const bool at_long_edges = record.stage == KICKING_LONG_EDGES;
    const bool is_quick = !at_long_edges && kicks_quickly(job, swarm.record());
    const int long_cells = lesser((record.long_ends - 1) / LONG_ENDS_PER_CELL + 1, job.regions);
    const int span = at_long_edges ? (whole.cities - 1) / long_cells + 1 : job.region_size;
    const Stretch stretch(job, rng, {job, index, span});
    KickingCursor at = {stretch.size};
    slice.restore(at);

    LongEnds ends = {stretch, scratch.take<i32>(job.region_size), 0};
    if (at_long_edges && !slice.resumes()) {
        ends.find(job, whole, Weights(job.weights));
        at.size = ends.size;
        slice.spend_together(stretch.size, 12);
    }
    const int size = at.size;
    Proposal* proposals = swarm.proposals(rng.particle, index);
    if (lane() == 0) proposals->size = 0;
    if (size < FEWEST_KICKED) return;

    Cell<Weights> cell(job, size, scratch);
    cell.shift = at.shift;
    if (is_quick) cell.deep_width = lesser(job.deep_width, QUICK_DEEP_WIDTH);
    const Tour<u16> kept = new_tour(size, scratch);
    i32* spare = scratch.take<i32>(2 * size);
    const int cities_per_kick = at_long_edges ? LONG_ENDS_PER_KICK : CITIES_PER_KICK;
    const Kicking& task = warp_shared(Kicking{
        rng, purpose_at(at_long_edges ? FOR_LONG_BRIDGES : FOR_BRIDGES, index),
        lesser(1 + size / cities_per_kick, is_quick ? QUICK_KICKS : MAX_KICKS),
        is_quick ? QUICK_STEPS : MAX_STEPS, cell.tour, kept, spare, spare + size, proposals});

    if (!slice.resumes()) {
        slice.spend_together(size, CELL_STEPS);
        if (at_long_edges) {
            enter_cities(cell, ends);
            copy_tour(whole, ends, cell.tour, cell.cities, spare);
            find_neighbours(cell);
        } else if (!fill_with_stretch(cell, stretch, swarm, rng, spare, scratch)) {
            return;
        }
        at.shift = cell.shift;
        copy_places(kept, cell.tour);
        for (int city = lane(); city < size; city += LANES) {
            kept.link(city);
            task.is_queued[city] = false;
        }
        sync_lanes();
    }

    cell.tour = working_copy(task.tour);
    make_kicks(cell, task, at, slice);
    if (slice.is_paused) {
        write_back(task.tour, cell.tour);
        return slice.save(at);
    }
    slice.spend(2 * size);
    for (int city = lane(); city < size; city += LANES) cell.tour.link(city);
    sync_lanes();
    if (lane() != 0) return;
    ChangeWriter<Weights> writer = {cell,           task.kept.links, task.queued,
                                    task.is_queued, task.proposals,  job.proposal_rows};
    writer.write_all();
}
