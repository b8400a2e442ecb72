// Dorigo and Gambardella's Ant Colony System, and Stützle and Hoos's MAX-MIN Ant System.
// Layer 0 has each ant's tour. Layer 1 says which cities it has still to visit, and its length
// there is the state of its random numbers.
#pragma once
#include "baselines/series.cuh"
#include "baselines/state.cuh"
#include "edge/candidate_lists.cuh"

constexpr int FIRST_TRAIL = 16;  // times what a MAX-MIN colony's greatest will be, roughly

template <class Weights> struct Colony {
    const BaselineJob<Weights>& job;
    f64 *pheromone, *attractions;

    DEVICE Colony(const BaselineJob<Weights>& job) : job(job) {
        const i64 arcs = (i64)job.runs.places * job.runs.places;
        pheromone = job.trails + 2 * job.index * arcs;
        attractions = pheromone + arcs;
    }

    DEVICE int arc(int from, int to) const { return from * job.cities + to; }
    DEVICE f64 deposit_of(i64 length) const {
        return job.usual_length / greater(length - job.locked_sum, (i64)1);
    }

    DEVICE void set_trail(int arc, f64 amount) const {
        pheromone[arc] = amount;
        attractions[arc] = power(amount, job.alpha) * job.visibilities[arc];
    }

    // Moves an edge's trail some of the way to an amount.
    DEVICE void blend(int from, int to, f64 share, f64 amount) const {
        const f64 blended = (1 - share) * pheromone[arc(from, to)] + share * amount;
        set_trail(arc(from, to), blended);
        if (!job.is_directed) set_trail(arc(to, from), blended);
    }

    DEVICE f64 first_trail() const {
        return job.method == COLONY_SYSTEM ? 1.0 / job.cities : FIRST_TRAIL / job.evaporation;
    }

    DEVICE void begin_row(int city) const {
        for (int other = lane(); other < job.cities; other += LANES)
            set_trail(arc(city, other), first_trail());
    }

    // The iteration's best ant lays its trail, and all trails stay between two limits.
    DEVICE void update_row(int city, int leader) const {
        const u32* tour = job.tour(0, leader);
        const int place = job.scratch()[city];
        const int next = tour[job.after(place)];
        const int previous = job.is_directed ? next : tour[job.before(place)];
        const f64 deposit = deposit_of(job.length(0, leader));
        const f64 most = deposit_of(job.run.status[BEST_LENGTH]) / job.evaporation;
        const f64 least = most * job.least_trail_share;
        for (int other = lane(); other < job.cities; other += LANES) {
            const f64 left = (1 - job.evaporation) * pheromone[arc(city, other)];
            const f64 amount = other == next || other == previous ? left + deposit : left;
            set_trail(arc(city, other), lesser(greater(amount, least), most));
        }
    }

    // In a colony system only the best tour so far lays a trail. One lane.
    DEVICE void reinforce_best() const {
        const i32* best = best_tour_of(job.runs, job.index);
        const f64 deposit = deposit_of(job.run.status[BEST_LENGTH]);
        for (int place = 0; place < job.cities; ++place)
            blend(best[place], best[job.after(place)], job.evaporation, deposit);
    }

    // Returns whether all trails are ready for the iteration.
    DEVICE bool lay_trails(BaselineRecord& at) const {
        const bool is_first = job.iteration() == 1;
        const bool goes_by_rows = is_first || job.method == MAX_MIN_COLONY;
        if (is_first) begin_row(at.step);
        else if (goes_by_rows) update_row(at.step, at.leader);
        else if (lane() == 0) reinforce_best();
        sync_lanes();
        return !goes_by_rows || ++at.step == job.cities;
    }

    // The most attractive of some cities that are still to be visited, or -1.
    template <class CityAt>
    DEVICE int most_attractive(const f64* row, const u32* is_free, int count,
                               CityAt city_at) const {
        i64 most = 0;
        int chosen = -1;
        for (int i = lane(); i < count; i += LANES) {
            const i64 attraction = bits_of(row[city_at(i)]) & -(i64)is_free[city_at(i)];
            chosen = attraction > most ? i : chosen;
            most = greater(most, attraction);
        }
        Least best = {-most, chosen};
        best.share();
        return best.index < 0 ? -1 : city_at(best.index);
    }

    // A candidate that is drawn in proportion to its attraction, or -1 if all have been visited.
    // They are added up in their order, so that every backend rounds alike.
    DEVICE int drawn(const f64* row, const u32* is_free, ReadOnly<i32> near, u32 word) const {
        f64 sums[(MAX_NEIGHBOURS + LANES - 1) / LANES];
        f64 sum = 0;
        for (int first = 0; first < job.width; first += LANES) {
            const int other = near[lesser(first + lane(), job.width - 1)];
            const f64 attraction = real_with(bits_of(row[other]) & -(i64)is_free[other]);
            f64 own_sum = 0;
            for (int source = 0; source < lesser(LANES, job.width - first); ++source) {
                sum += from_lane(attraction, source);
                if (source <= lane()) own_sum = sum;
            }
            sums[first / LANES] = own_sum;
        }
        if (sum == 0) return -1;
        const f64 mark = sum * (word / 4294967296.0);
        int rank = 0;
        for (int first = 0; first < job.width; first += LANES)
            rank += count_bits(lanes_where(sums[first / LANES] <= mark));
        return near[rank];
    }

    // Gives an ant its city for a place. Returns the new state of its random numbers.
    DEVICE u32 step(int ant, int place, u32 word) const {
        u32* tour = job.tour(0, ant);
        u32* is_free = job.tour(1, ant);
        int chosen = -1;
        if (place == 0) {
            const Words words = job.stream(ant).draw(FOR_BASELINES, 0);
            for (int city = lane(); city < job.cities; city += LANES) is_free[city] = 1;
            chosen = below(words.a, job.cities);
            word = words.b;
        } else {
            const f64* row = attractions + arc(tour[place - 1], 0);
            const ReadOnly<i32> near = job.neighbours + tour[place - 1] * job.width;
            word = lcg_step(word);
            const bool exploits = word < job.q0;
            word = lcg_step(word);
            if (!exploits) chosen = drawn(row, is_free, near, word);
            else chosen = most_attractive(row, is_free, job.width, [&](int i) { return near[i]; });
            if (chosen < 0)
                chosen = most_attractive(row, is_free, job.cities, [](int city) { return city; });
        }
        sync_lanes();
        if (lane() == 0) {
            tour[place] = chosen;
            is_free[chosen] = 0;
        }
        sync_lanes();
        return word;
    }

    // Each of these returns whether its ant has a whole tour. In a MAX-MIN colony it walks alone.
    template <class Budget> DEVICE bool walk(BaselineRecord& at, Budget& budget) const {
        u32 word = job.length(1, at.particle);
        do {
            word = step(at.particle, at.step++, word);
            budget.spend(LANES * job.width + job.cities / 8);
        } while (at.step < job.cities && !budget.is_spent());
        job.set_length(1, at.particle, word);
        return at.step == job.cities;
    }

    // In a colony system all ants take a step, and then wear off the trails that they have used.
    // The first ant's turn makes the tours of all.
    template <class Budget> DEVICE bool walk_together(BaselineRecord& at, Budget& budget) const {
        if (at.particle) return true;
        do {
            for (int ant = 0; ant < job.particles && at.step < job.cities; ++ant)
                job.set_length(1, ant, step(ant, at.step, job.length(1, ant)));
            for (int ant = 0; ant < job.particles && at.step && lane() == 0; ++ant) {
                const u32* tour = job.tour(0, ant);
                blend(tour[at.step - 1], tour[job.after(at.step - 1)], job.local_evaporation,
                      first_trail());
            }
            sync_lanes();
            budget.spend((i64)job.particles * (LANES * job.width + job.cities / 8));
        } while (++at.step <= job.cities && !budget.is_spent());
        return at.step > job.cities;
    }
};
