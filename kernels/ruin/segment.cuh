// The rules. A stretch of a route is summed up as a segment, and two segments join in constant time
// (Vidal, Crainic, Gendreau and Prins). `price` judges the segment of a whole route. A new rule is
// a field, a line in `joined` and a line in `price`.
//
// Lateness is time warp (Nagata, Bräysy and Dullaert): a route that comes late pays for it, and
// goes on as if it had been just in time.
#pragma once
#include "ruin/state.cuh"

DEVICE i64 excess(i64 amount, i64 limit) { return greater(amount - limit, (i64)0); }

template <class Rules> struct Segment {
    // These add up along a route.
    i64 length = 0;
    i64 warp = 0;
    i64 delivered[Rules::DIMENSIONS] = {};
    int stops = 0;
    int breaks = 0;
    int forbidden = 0;
    // These depend on the order of its stops.
    TimeSegment time = {};
    LoadSegment load[Rules::DIMENSIONS] = {};

    // Adds the other's sums, or takes them away if `sign` is -1.
    template <class Sums> DEVICE void add(const Sums& other, int sign = 1) {
        length += sign * other.length;
        warp += sign * other.warp;
        stops += sign * other.stops;
        breaks += sign * other.breaks;
        forbidden += sign * other.forbidden;
        UNROLL(4)
        for (int d = 0; d < Rules::DIMENSIONS; ++d) delivered[d] += sign * other.delivered[d];
    }
};

DEVICE Price operator+(const Price& a, const Price& b) {
    return {a.cost + b.cost, a.length + b.length, a.lateness + b.lateness, a.overload + b.overload};
}

DEVICE Price operator-(const Price& a, const Price& b) {
    return {a.cost - b.cost, a.length - b.length, a.lateness - b.lateness, a.overload - b.overload};
}

// The segments of one kind of vehicle.
template <class Rules> struct Segments {
    typedef Segment<Rules> Part;
    const RuinJob& job;
    const Vehicle& vehicle;

    DEVICE static Part lasting(const TimeSegment& time) {
        Part part;
        if constexpr (Rules::HAS_WINDOWS) part.time = time;
        return part;
    }

    DEVICE Part leaving() const { return lasting(vehicle.leaving); }
    DEVICE Part arriving() const { return lasting(vehicle.arriving); }

    DEVICE Part visit(int stop, int mode) const {
        const TimeSegment* windows = (const TimeSegment*)job.visit_times + stop * job.most_windows;
        Part part = lasting(windows[mode / 2]);
        part.stops = 1;
        UNROLL(4)
        for (int d = 0; d < Rules::DIMENSIONS; ++d) {
            if (d && d >= job.dimensions) continue;
            const Goods& goods = ((const Goods*)job.goods)[stop * job.dimensions + d];
            part.delivered[d] = goods.delivered;
            part.load[d] = {goods.change, greater(goods.change, (i64)0)};
        }
        if (Rules::HAS_DURATIONS && mode % 2) {
            part = joined(part, 0, lasting(vehicle.rest));
            part.breaks = 1;
        }
        return part;
    }

    // The one, then a leg of this length, and then the other.
    DEVICE Part joined(const Part& a, i64 leg, const Part& b) const {
        Part both = a;
        both.add(b);
        both.length += leg;
        both.forbidden += leg == job.forbidden;
        if constexpr (Rules::HAS_WINDOWS) {
            const bool has_own_pace = Rules::HAS_DURATIONS && vehicle.pace != 1.0;
            const i64 travel = has_own_pace ? (i64)(leg * vehicle.pace + 0.5) : leg;
            const i64 warp = excess(a.time.earliest_end + travel, b.time.latest_start);
            const i64 between = travel - warp;
            both.warp += warp;
            both.time = {lesser(a.time.latest_start, b.time.latest_start - between - a.time.busy),
                         greater(a.time.earliest_end + between + b.time.busy, b.time.earliest_end),
                         a.time.busy + between + b.time.busy};
        }
        UNROLL(4)
        for (int d = 0; Rules::HAS_PEAKS && d < Rules::DIMENSIONS; ++d)
            both.load[d] = {a.load[d].change + b.load[d].change,
                            greater(a.load[d].peak, a.load[d].change + b.load[d].peak)};
        return both;
    }

    // Whether the last window of a stop has closed when the part ends.
    DEVICE bool is_too_late(const Part& part, int stop) const {
        const int last_mode = 2 * (job.city(stop).windows - 1);
        return part.time.earliest_end > visit(stop, last_mode).time.latest_start;
    }

    // What a stop adds at least to a route's overload, wherever it is put.
    DEVICE i64 least_overload(const Route& route, const Part& visit) const {
        i64 sum = 0;
        UNROLL(4)
        for (int d = 0; d < Rules::DIMENSIONS; ++d)
            sum += lesser(excess(visit.delivered[d], route.room[d]), visit.delivered[d]);
        return sum;
    }

    DEVICE Price price(const Part& route) const {
        if (!route.stops) return {};
        const i64 barred = route.forbidden * job.forbidden;
        f64 cost = vehicle.fixed_cost + vehicle.length_cost * route.length;
        i64 lateness = route.warp + excess(route.length, vehicle.max_length) + barred;
        if constexpr (Rules::HAS_DURATIONS) {
            const TimeSegment& time = route.time;
            const i64 duration = greater(time.busy, time.earliest_end - time.latest_start);
            cost += vehicle.time_cost * duration;
            lateness += excess(duration, vehicle.max_duration);
            // With no break on the way, a route must end before it or leave after it.
            if (!route.breaks)
                lateness += lesser(excess(time.earliest_end, vehicle.rest.latest_start),
                                   excess(vehicle.rest.earliest_end, time.latest_start));
        }
        i64 overload = 0;
        UNROLL(4)
        for (int d = 0; d < Rules::DIMENSIONS; ++d) {
            const i64 peak = Rules::HAS_PEAKS ? route.load[d].peak : 0;
            overload += excess(route.delivered[d] + peak, vehicle.capacity[d]);
        }
        return {(i64)cost, route.length - barred, lateness, overload};
    }
};

// What a route of this length adds to the energy, where routes are to be balanced.
DEVICE f64 imbalance(const Cooling& cooling, i64 length) {
    const f64 over = excess(length, cooling.goal);
    return cooling.steepness * over * over;
}

// A price as one number, in which broken rules are paid for.
DEVICE f64 weighed(const RuinJob& job, const Cooling& cooling, const Price& price) {
    return price.cost + job.tie_weight * price.length + cooling.lateness_penalty * price.lateness +
           cooling.load_penalty * price.overload;
}

// What it adds to the energy if a route's price changes.
DEVICE f64 rise(const RuinJob& job, const Cooling& cooling, const Price& from, const Price& to) {
    const f64 change = weighed(job, cooling, to - from);
    if (!job.is_balanced) return change;
    return change + (imbalance(cooling, to.length) - imbalance(cooling, from.length));
}
