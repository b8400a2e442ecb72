// The stages of a baseline's start, and of each of its iterations.
#pragma once
#include "baselines/annealing.cuh"
#include "baselines/colonies.cuh"
#include "baselines/genetic.cuh"

constexpr int SHUFFLED_AT_ONCE = 1024;  // places

template <class Weights, class Budget> struct BaselineSearch {
    const BaselineJob<Weights>& job;
    Budget& budget;
    BaselineRecord at;

    DEVICE bool has_ants() const { return job.method >= COLONY_SYSTEM; }

    // The layer of the tours that are offered as the best.
    DEVICE int offered() const {
        if (job.method == GENETIC) return at.has_started ? job.iteration() % 2 : 0;
        return job.method == ANNEALING;
    }

    // Each of the next four does some of a stage's work on the particle in hand, and returns
    // whether that is done.

    DEVICE bool shuffle() {
        u32* tour = job.tour(0, at.particle);
        const int end = lesser(at.step + SHUFFLED_AT_ONCE, job.cities);
        Substream words({job.run.seed, 0, (u32)at.particle}, FOR_POSITION);
        words.seek(at.step);
        for (int place = at.step; place < end && lane() == 0; ++place) {
            const int other = below(words.next(), place + 1);
            tour[place] = tour[other];
            tour[other] = place;
        }
        budget.spend(LANES * (end - at.step));
        at.step = end;
        if (end < job.cities) return false;
        if (at.particle == 0 && job.first_tour) job.copy(tour, job.first_tour);
        job.measure(0, at.particle);
        job.copy(job.tour(1, at.particle), tour);
        job.set_length(1, at.particle, job.length(0, at.particle));
        return true;
    }

    DEVICE bool move() {
        if (job.method == ANNEALING) return anneal(job, at, budget);
        if (job.method == GENETIC) {
            breed(job, at.particle, at.leader);
            return true;
        }
        const Colony<Weights> colony(job);
        const bool is_whole = job.method == COLONY_SYSTEM ? colony.walk_together(at, budget)
                                                          : colony.walk(at, budget);
        if (is_whole) job.measure(0, at.particle);
        return is_whole;
    }

    // 2-opt over the candidate lists. The tour keeps its first city.
    DEVICE bool improve() {
        if (job.cities < 4) return true;
        u32* own = job.tour(offered(), at.particle);
        const Tour<u32> tour = {job.scratch(), job.scratch() + job.cities, nullptr, job.cities};
        if (at.step == 0) {
            for (int place = lane(); place < job.cities; place += LANES)
                tour.put(place, own[place]);
            sync_lanes();
            at.plain = {};
            at.step = 1;
        }
        const PlainRules rules = {job.neighbours, job.neighbour_weights, job.width,
                                  LIST_WITHIN_BOUND, false};
        PlainSearch<Weights> search = {rules, tour, job.weight};
        if (job.is_directed)
            search.reversal_costs = job.reversal_costs + job.index * (job.runs.places + 1);
        const auto stops = [&] {
            budget.spend(job.width + job.cities / 8);
            return budget.is_spent();
        };
        if (!search.run(at.plain, budget.slice, stops)) return false;
        const int first = search.place_of(own[0]);
        sync_lanes();
        for (int place = lane(); place < job.cities; place += LANES)
            own[place] = search.city_at(first + place);
        job.measure(offered(), at.particle);
        return true;
    }

    // An ant's diversity is in the edges that the iteration's best lacks. That of any other is in
    // the places that differ from the best tour's.
    DEVICE bool compare() {
        if (at.particle == 0) choose_leader();
        if (!at.has_started) return true;
        const u32* tour = job.tour(job.method == GENETIC ? offered() : 0, at.particle);
        const u32* leaders_places = job.scratch();
        const i32* best = best_tour_of(job.runs, job.index);
        int differences = 0;
        if (has_ants()) {
            for (int place = lane(); place < job.cities; place += LANES) {
                const int from = leaders_places[tour[place]];
                const int to = leaders_places[tour[job.after(place)]];
                differences += to != job.after(from) && to != job.before(from);
            }
        } else {
            for (int place = lane(); place < job.cities; place += LANES)
                differences += (i32)tour[place] != best[place];
        }
        at.diversity += 3 * sum_lanes(differences);
        return true;
    }

    DEVICE void choose_leader() {
        const int layer = offered();
        Least leader;
        for (int particle = lane(); particle < job.particles; particle += LANES)
            leader.offer(job.length(layer, particle), particle);
        leader.share();
        at.leader = leader.index;
        at.diversity = 0;
        for (int place = lane(); has_ants() && place < job.cities; place += LANES)
            job.scratch()[job.tour(layer, at.leader)[place]] = place;
        sync_lanes();
    }

    DEVICE void conclude() {
        const i64 length = job.length(offered(), at.leader);
        const bool improves = !at.has_started || length < job.run.status[BEST_LENGTH];
        if (improves) job.copy(best_tour_of(job.runs, job.index), job.tour(offered(), at.leader));
        sync_lanes();
        if (lane() == 0 && improves) job.run.status[BEST_LENGTH] = length;
        if (lane() == 0 && at.has_started) job.run.count_iteration(at.diversity);
        sync_lanes();
        at.has_started = true;
        const bool reheats = job.run.status[ITERATIONS_DONE] % job.temperatures == 0;
        at.temperature = reheats ? job.first_temperature : at.temperature * job.cooling;
    }

    DEVICE int next_stage() const {
        if (at.stage == COMPARING) return has_ants() ? LAYING_TRAILS : MOVING;
        if (at.stage == LAYING_TRAILS) return MOVING;
        return at.stage == MOVING && job.local_search ? IMPROVING : COMPARING;
    }

    DEVICE bool work() {
        if (at.stage == SHUFFLING) return shuffle();
        if (at.stage == LAYING_TRAILS) return Colony<Weights>(job).lay_trails(at);
        if (at.stage == MOVING) return move();
        return at.stage == IMPROVING ? improve() : compare();
    }

    DEVICE void advance(int steps) {
        while ((!at.has_started || !job.run.rests(steps)) && !budget.is_spent()) {
            budget.spend(4 * job.cities);
            if (!work()) continue;
            at.step = 0;
            if (at.stage != LAYING_TRAILS && ++at.particle < job.particles) continue;
            if (at.stage == COMPARING) conclude();
            at.particle = 0;
            at.stage = next_stage();
        }
    }
};

// With no steps, it only starts the run. Returns whether that has been done.
template <class Weights, class Budget>
DEVICE bool advance_baseline(const BaselineBatch& batch, int run, int steps, Budget& budget) {
    const BaselineInstance* instances = (const BaselineInstance*)batch.instances;
    const BaselineInstance& instance = instances[batch.runs.instance_of[run]];
    const auto& job = warp_shared(BaselineJob<Weights>(batch, instance, run));
    BaselineRecord& record = ((BaselineRecord*)batch.records)[run];
    BaselineSearch<Weights, Budget> search = {job, budget, record};
    search.advance(steps);
    sync_lanes();
    if (lane() == 0) record = search.at;
    return search.at.has_started;
}
