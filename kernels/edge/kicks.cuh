// A cell's proposals for a particle that is kicking: Martin, Otto and Felten's iterated search.
// A double bridge between near cities is followed by Lin-Kernighan moves, and kept unless it loses.
// One warp per cell of a particle.
#pragma once
#include "edge/bridges.cuh"
#include "edge/checks.cuh"
#include "edge/flip.cuh"
#include "edge/long_edges.cuh"
#include "edge/potentials.cuh"

constexpr int CITIES_PER_KICK = 16, LONG_ENDS_PER_KICK = 4;
constexpr int MAX_KICKS = 64;  // a matrix is one cell, and a task must stay short
// So many particles for each region leave kicks nothing to find, except on a lattice.
constexpr int LARGE_SWARM = 40;
constexpr int CELL_STEPS = 256;  // of a slice's budget, for setting up each city of a cell

// A lone tour that has only been polished gains most from many quick kicks. So its first iterations
// are short, their moves shallow, and they have no potentials.
constexpr int QUICK_ITERATIONS = 32, QUICK_KICKS = 16, QUICK_STEPS = 6, QUICK_DEEP_WIDTH = 3;

DEVICE bool kicks_quickly(const EdgeJob& job, const SwarmRecord& swarm) {
    const bool is_first_and_alone = swarm.size == 1 && !swarm.is_restart;
    return is_first_and_alone && job.regions > 1 && swarm.kicks <= QUICK_ITERATIONS;
}

// Each connected group of changed edges is a move of its own, so that undoing one loses little.
// `old` has the cell's first links. One lane.
template <class Weights>
DEVICE void write_changes(const Cell<Weights>& cell, const u16* old, i32* stack, i32* seen,
                          Proposal* proposal, int rows) {
    const u16* now = cell.tour.links;
    for (int first = 0; first < cell.tour.cities; ++first) {
        if (seen[first] ||
            (old[2 * first] == now[2 * first] && old[2 * first + 1] == now[2 * first + 1]))
            continue;
        int top = 0, sizes[2] = {};
        i64 gain = 0;
        for (seen[stack[top++] = first] = 1; top;) {
            const int city = stack[--top];
            for (int i = 0; i < 4; ++i) {
                const bool is_added = i / 2;
                const u16 *ours = is_added ? now : old, *theirs = is_added ? old : now;
                const int other = ours[2 * city + i % 2];
                if (other == theirs[2 * city] || other == theirs[2 * city + 1]) continue;
                if (!seen[other]) seen[stack[top++] = other] = 1;
                if (other < city) continue;
                gain += is_added ? -cell.plain(city, other) : cell.plain(city, other);
                const int row = is_added ? sizes[1]++ : sizes[0]++;
                if (row + 2 >= rows) continue;
                i32* edge = is_added ? proposal->exchanges()[row].added
                                     : proposal->exchanges()[row].removed;
                edge[0] = cell.cities[city], edge[1] = cell.cities[other];
            }
        }
        if (sizes[0] + 2 > rows) continue;
        *proposal = {gain, sizes[0], 1};
        proposal = proposal->next(), rows -= 1 + sizes[0];
    }
    proposal->size = 0;
}

// How far the kicks in a cell have come. All else is in the scratch memory.
struct KickingCursor {
    int size;       // of the cell
    u32 drawn = 0;  // random words
    int shift = 0;
    int kick = 0;
    int queue_head = 0, queue_size = 0;
    i64 gain = 0;  // of the kick in hand
};

template <class City, class Weights>
DEVICE void propose_kicking(EdgeSwarm<City> swarm, RandomStream rng, int index, Scratch scratch,
                            WarpSlice& slice) {
    const EdgeJob& job = swarm.job;
    const ParticleRecord& record = swarm.record(rng.particle);
    const Tour<City> whole = swarm.tour(rng.particle);
    Proposal* proposals = swarm.proposals(rng.particle, index);
    const bool at_long_edges = record.stage == KICKING_LONG_EDGES;
    const bool is_quick = !at_long_edges && kicks_quickly(job, swarm.record());
    const int deep_width = is_quick ? lesser(job.deep_width, QUICK_DEEP_WIDTH) : job.deep_width;
    const int long_cells = lesser((record.long_ends - 1) / LONG_ENDS_PER_CELL + 1, job.regions);
    const int span = at_long_edges ? (whole.cities - 1) / long_cells + 1 : job.region_size;
    const Stretch stretch(job, rng, {job, index, span});
    KickingCursor at = {stretch.size};
    slice.restore(at);

    const auto claim = [&](int words_each) {
        return scratch.take<i32>(words_each * job.region_size);
    };
    i64* neighbour_weights = (i64*)claim(2 * job.width);
    LongEnds ends = {stretch, claim(1), 0};
    if (at_long_edges && !slice.resumes()) {
        ends.find(job, whole, Weights(job.weights));
        at.size = ends.size;
        slice.spend_together(stretch.size, 12);
    }
    const int size = at.size;
    if (lane() == 0) proposals->size = 0;
    if (size < FEWEST_KICKED) return;
    const auto new_tour = [&]() -> Tour<u16> {
        u16* base = (u16*)claim(2);
        return {base, base + size, base + 2 * size, size};
    };
    Cell<Weights> cell = {claim(job.width), neighbour_weights, job.width, deep_width,
                          job.weights,      claim(1),          claim(2),  new_tour(),
                          (i64*)claim(2),   at.shift};
    const Tour<u16> kept = new_tour();
    i32* spare = claim(2);
    Queue queue = {spare, spare + size, size, at.queue_head, at.queue_size};
    if (!slice.resumes()) {
        slice.spend_together(size, CELL_STEPS);
        for (int city = lane(); city < size; city += LANES) cell.potentials[city] = 0;
        if (at_long_edges) {
            for (int end = lane(); end < size; end += LANES) cell.cities[end] = ends.city(end);
            copy_tour(whole, ends, cell.tour, cell.locks, queue.cities);
            find_neighbours(cell);
        } else {
            copy_neighbours(job, stretch, cell);
            const bool may_ascend = job.potential_shift >= 0 && !is_quick,
                       is_tied = may_ascend && is_lattice(cell);
            if (!is_tied && swarm.record().size >= LARGE_SWARM * job.regions) return;
            copy_tour(whole, stretch, cell.tour, cell.locks, queue.cities);
            // Two kinds of weights, taking turns, find more than either alone.
            if (is_tied || (may_ascend && rng.iteration % 2)) add_potentials(job, cell, scratch);
        }
        copy_places(kept, cell.tour);
        for (int city = lane(); city < size; city += LANES) kept.link(city), queue.holds[city] = 0;
        sync_lanes();
    }

    LkMove<u16> lk_move;
    lk_move.tour = cell.tour;
    Substream stream(rng, purpose_at(at_long_edges ? FOR_LONG_BRIDGES : FOR_BRIDGES, index));
    stream.seek(at.drawn);
    const int kicks = lesser(1 + size / (at_long_edges ? LONG_ENDS_PER_KICK : CITIES_PER_KICK),
                             is_quick ? QUICK_KICKS : MAX_KICKS);
    UNROLL(1)  // or NVRTC takes many minutes for sm_120
    for (; at.kick < kicks; ++at.kick) {
        // Only a kick that has paused has cities in its queue already.
        bool has_move = !queue.size;
        if (has_move) {
            slice.spend(BRIDGE_STEPS);
            if (!draw_bridge(cell, lk_move, stream)) continue;
            at.gain = bridge_gain(cell, lk_move);
        }
        while (has_move || queue.size) {
            if (has_move) {
                make_reversals(lk_move);
                queue.add(lk_move.t, lk_move.size);
                slice.spend_together(size, lk_move.reversal_count);
            }
            if (slice.pauses()) {
                const KickingCursor now = {size,       stream.drawn, cell.shift, at.kick,
                                           queue.head, queue.size,   at.gain};
                return slice.save(now);
            }
            const int city = queue.take();
            OldSides old;
            if (at.kick % THOROUGH_KICK) old = {kept.beside(city, false), kept.beside(city, true)};
            const i64 gain =
                lk_move.search(cell, city, is_quick ? QUICK_STEPS : MAX_STEPS, slice, old);
            slice.spend(QUEUE_STEPS);
            at.gain += gain;
            has_move = gain != 0;
        }
        IF_CHECKED(const auto weight = [&](int a, int b) { return cell.adding(a, b); });
        CHECK((u64)length_of(kept, weight) - length_of(cell.tour, weight) == (u64)at.gain);
        if (at.gain >= 0) copy_places(kept, cell.tour);
        else copy_places(cell.tour, kept);
    }
    slice.spend(2 * size);
    for (int city = lane(); city < size; city += LANES) cell.tour.link(city);
    sync_lanes();
    if (lane() == 0)
        write_changes(cell, kept.links, queue.cities, queue.holds, proposals, job.proposal_rows);
}
