// One iteration of a particle: some moves of ruin and recreate, each kept or undone by annealing.
// One warp per particle. All lanes hold the same random stream and the same cursor.
#pragma once
#include "ruin/exchange.cuh"
#include "ruin/removal.cuh"
#include "ruin/tails.cuh"
#include "ruin/trade.cuh"

constexpr int MOST_SORTED = 64;  // more removed stops than this are only shuffled
// Optional stops may pay only together. So with these odds against it, a move serves all its stops.
constexpr int FORCING_ODDS = 3;
constexpr int INSISTING_ODDS = 4;
constexpr int SKIPPING_ODDS = 32;  // against leaving an optional stop out, whatever its place costs
constexpr int SMALL_SKIPPING_ODDS = 4;
constexpr int ORDERS = 6;  // of insertion. Those beyond SORT_KINDS are random.

// How far a move has come.
struct MoveCursor {
    int inserted = 0;
    int member = -1;  // the next to be inserted of a group that moves as a whole
    int reviewed = 0;
    int traded = 0;
    int pruned = 0;
    bool opens = false;
    bool forces = false;
    bool insists = false;  // on the stops that it forces in, so that annealing alone judges them
    bool trades = false;
};

// The variables of an iteration that outlast a pause, beside those in its ChainRecord.
struct ChainState {
    LcgSubstream stream;
    int moves_done;
    MoveCursor move;
};

DEVICE bool operator<(const Score& a, const Score& b) {
    if (a.faults != b.faults) return a.faults < b.faults;
    if (a.priorities != b.priorities) return a.priorities < b.priorities;
    return a.cost != b.cost ? a.cost < b.cost : a.length < b.length;
}

template <class Rules> struct Chain : ChainState {
    typedef Segment<Rules> Part;
    const RuinJob& job;
    const Cooling& cooling;
    WarpSlice& slice;
    Routes<Rules> routes;
    ChainRecord& record;
    const bool starts;  // the first iteration has one move, which builds the routes

    DEVICE Chain(const RuinJob& job, RandomStream rng, WarpSlice& slice)
        : ChainState{{rng, FOR_RUIN}, 0, {}},
          job(job),
          cooling(job.cooling()),
          slice(slice),
          routes(job, rng.particle, slice),
          record(routes.record),
          starts(rng.iteration == 1) {}

    DEVICE int draw(int bound) { return below(stream.next(), bound); }
    DEVICE int removed(int index) const { return routes.list(REMOVED_STOPS)[index]; }

    // Ruin

    DEVICE void follow_first_plan() {
        int last = -1;
        for (auto visit = (const FirstVisit*)job.first_visits; visit->stop >= 0; ++visit) {
            if (visit->kind >= 0) last = routes.open(visit->kind);
            routes.insert(visit->stop, visit->mode, last);
            last = visit->stop;
        }
    }

    // A move that exchanges tails removes no stop.
    DEVICE void disturb(Removal<Rules>& removal) {
        const int centre = removal.random_stop();
        const bool tries_tails = job.tail_odds && !draw(job.tail_odds);
        if (tries_tails && TailExchange<Rules>{routes, job, cooling}.make(centre)) return;
        removal.take_strings(centre);
    }

    DEVICE void ruin() {
        if (starts && slice.enters()) routes.clear();
        sync_lanes();
        if (lane() == 0) {
            Removal<Rules> removal = {routes, job, stream, record.partners};
            if (slice.enters()) {
                record.removed = 0;
                record.partners = {0, false, 0, -1};
                record.exchanges = {0, 1, 1, -1};
                if (starts) {
                    follow_first_plan();
                    removal.list_all();
                } else if (job.stops) disturb(removal);
            }
            if (slice.enters()) removal.take_partners();
            if (slice.enters()) {
                if (job.follows) removal.keep_leaders();
                if (record.removed > MOST_SORTED) removal.shuffle();
            }
        }
        slice.share();
        stream.word = from_lane(stream.word, 0);
        sync_lanes();
    }

    // Puts the removed stops in a random order. Mostly, those that are hardest to place
    // by one measure come first.
    DEVICE void sort() {
        const int count = record.removed;
        const int kind = draw(ORDERS);
        const u32 word = stream.next();
        if (count > MOST_SORTED) return;
        u64* keys = (u64*)routes.list(WORK_LIST);
        for (int i = lane(); i < count; i += LANES) {
            const int stop = removed(i);
            const u64 rank = kind < SORT_KINDS ? job.sort_keys[kind * job.cities + stop] : 0;
            keys[i] = rank << 40 | (u64)(noise_of(word, stop) >> 16) << 24 | stop;
        }
        sync_lanes();
        for (int i = lane(); i < count; i += LANES) {
            int place = 0;
            for (int j = 0; j < count; ++j) place += keys[j] < keys[i];
            routes.list(REMOVED_STOPS)[place] = keys[i] & 0xffffff;
        }
        sync_lanes();
        slice.spend(count);
    }

    DEVICE void choose_ways() {
        if (starts) return;
        move.opens = !draw(job.opening_odds);
        move.forces = job.has_optional_stops && !draw(FORCING_ODDS);
        move.insists = move.forces && !draw(INSISTING_ODDS);
        move.trades = job.kinds > 1 && !draw(job.trading_odds);
    }

    // Recreate

    // An offer of a new route on a random kind of vehicle, if that is possible.
    DEVICE Offer opening(int stop) {
        const int kind = draw(job.kinds);
        const bool is_free = job.city(stop).group < 0 || job.city(stop).leader == stop;
        const bool has_room = routes.totals.first_empty < job.routes && routes.is_spare(kind);
        if (!is_free || !has_room || !job.allows(kind, stop)) return {};
        return {0.0, NEW_ROUTE + kind, kind, 2 * draw(job.city(stop).windows)};
    }

    // Inserts a stop at its cheapest place, unless it is better left out. Says whether it did.
    DEVICE bool insert(int stop, bool may_leave_out) {
        const City& city = job.city(stop);
        Offer offer;
        if (move.opens) offer = opening(stop);
        move.opens = false;
        const bool is_optional = may_leave_out && city.absence >= 0;
        const bool skips = is_optional && !starts &&
                           !draw(job.stops <= FEW_STOPS ? SMALL_SKIPPING_ODDS : SKIPPING_ODDS);
        if (offer.place < 0 && !skips) {
            const bool is_full = routes.totals.first_empty == job.routes || job.allowed;
            const bool is_needed = city.absence < 0 || city.priority;
            Insertion<Rules> insertion = {routes, job, cooling, stop, stream.next()};
            insertion.search(is_needed && (starts || is_full));
            offer = insertion.best;
        }
        const bool pays = move.forces || offer.price <= cooling.boost * city.absence;
        const bool serves = offer.place >= 0 && (pays || !is_optional);
        CHECK(serves || is_optional);
        by_first_lane(slice, [&] {
            if (!serves) return routes.count_absence(stop, 1);
            const int after = offer.place < NEW_ROUTE ? offer.place : routes.open(offer.kind);
            const int route = routes.nodes[after].route;
            routes.insert(stop, offer.mode, after);
            if (offer.kind != routes.routes[route].kind) routes.change_vehicle(route, offer.kind);
        });
        return serves;
    }

    DEVICE void recreate() {
        NOT_UNROLLED
        while (move.inserted < record.removed && !slice.pauses()) {
            const int first = removed(move.inserted);
            const int stop = move.member < 0 ? first : move.member;
            const bool is_served = insert(stop, stop == first);
            const City& city = job.city(stop);
            move.member =
                is_served && city.leader >= 0 && city.partner != first ? city.partner : -1;
            if (move.member < 0) ++move.inserted;
        }
    }

    DEVICE void leave_out_between(int before, int after) {
        int stop = routes.nodes[before].next;
        routes.remove_between(before, after);
        for (; stop != after; stop = routes.nodes[stop].next) {
            const int leader = job.city(stop).leader;
            if (leader < 0 || leader == stop) routes.count_absence(stop, 1);
        }
    }

    // Takes out again each stop that was forced in, and that does not pay beside the others.
    DEVICE void review(int stop) {
        const Node& node = routes.nodes[stop];
        const City& city = job.city(stop);
        if (node.route < 0 || city.absence < 0 || city.group >= 0) return;
        const Route& route = routes.routes[node.route];
        const Segments<Rules> own = routes.segments(route.kind);
        const Node& previous = routes.nodes[node.previous];
        const Part head = routes.head(node.previous);
        const Part tail = routes.tail(node.next);
        const Part part = own.joined(head, previous.leg, own.visit(stop, node.mode));
        const Part with = own.joined(part, node.leg, tail);
        const Part without = own.joined(head, job.length(previous.city, node.next_city), tail);
        const Price price = own.price(routes.changed(route, with, without));
        if (rise(job, cooling, price, route.price) > cooling.boost * city.absence)
            leave_out_between(node.previous, node.next);
    }

    // A route whose stops are all optional goes whole if they do not pay for it.
    DEVICE void prune(int number) {
        const Route& route = routes.routes[number];
        if (!route.stops || route.required) return;
        if (rise(job, cooling, {}, route.price) > cooling.boost * route.absence)
            leave_out_between(job.depot_of(number), job.depot_of(number));
    }

    // Calls `step` for each index from the cursor on, as one stage.
    template <class Step> DEVICE void for_each(int& cursor, const i32& end, Step step) {
        if (!slice.enters()) return;
        NOT_UNROLLED
        for (; cursor < end && !slice.pauses(); ++cursor) {
            step(cursor);
            slice.spend(PRICE_STEPS);
        }
    }

    DEVICE void improve() {
        const i32* changed_routes = routes.list(CHANGED_ROUTES);
        // Stages that a move skips are skipped on every launch, since the cursor outlasts a pause.
        if (move.forces && !move.insists)
            for_each(move.reviewed, record.removed,
                     [&](int i) { by_first_lane(slice, [&] { review(removed(i)); }); });
        if (move.trades)
            for_each(move.traded, record.changed_routes, [&](int i) {
                Trade<Rules>{routes, job, cooling}.improve(changed_routes[i], stream.next());
            });
        if (job.has_optional_stops && !move.insists)
            for_each(move.pruned, record.changed_routes,
                     [&](int i) { by_first_lane(slice, [&] { prune(changed_routes[i]); }); });
        if (!job.exchanges) return;
        sync_lanes();
        if (lane() == 0) {
            Exchanges<Rules> exchanges = {record.exchanges, routes, job, routes.nodes,
                                          routes.list(WORK_LIST)};
            exchanges.descend();
            record.exchanges = exchanges;
        }
        slice.share();
        sync_lanes();
    }

    // Annealing

    // The quantity that annealing lowers.
    DEVICE f64 energy() const {
        const Totals& totals = routes.totals;
        f64 sum = weighed(job, cooling, totals.price) + cooling.boost * totals.absence;
        for (int route = 0; job.is_balanced && route < totals.used_end; ++route)
            sum += imbalance(cooling, routes.routes[route].price.length);
        return sum;
    }

    DEVICE Score score() const {
        const Totals& totals = routes.totals;
        i64 cost = job.is_balanced ? 0 : totals.price.cost;
        for (int route = 0; job.is_balanced && route < totals.used_end; ++route)
            cost = greater(cost, routes.routes[route].price.cost);
        const i64 faults = totals.price.lateness + totals.price.overload;
        return {faults, totals.priorities, cost + totals.prizes, totals.price.length};
    }

    // The temperature times a draw that falls off exponentially, by a half with each whole unit.
    DEVICE f64 threshold() {
        const int whole = lowest_bit(stream.next() >> 16 | 1 << 16);
        const int fraction = stream.next() >> 24;
        return cooling.temperature * (256 * whole + fraction) / 256;
    }

    DEVICE void write_best_plan() {
        i32* plan = routes.list(BEST_PLAN);
        for (int node = lane(); node < job.nodes; node += LANES)
            plan[node] = routes.nodes[node].next;
        for (int route = lane(); route < routes.totals.used_end; route += LANES)
            plan[job.nodes + route] = routes.routes[route].kind;
        slice.spend_together(job.nodes, 1);
    }

    DEVICE void accept_or_undo() {
        const Score reached = score();
        const f64 new_energy = energy();
        const bool is_best = starts || reached < record.best;
        const bool keeps = new_energy <= record.energy + threshold() || starts;
        if (is_best) write_best_plan();
        slice.spend(job.is_balanced ? 2 * routes.totals.used_end : 1);
        sync_lanes();  // so that no lane still reads what another undoes
        routes.settle(keeps);
        by_first_lane(slice, [&] {
            if (is_best) record.best = reached;
            if (keeps) record.energy = new_energy;
            record.moves_on_time += !routes.totals.price.lateness;
            record.moves_in_capacity += routes.totals.price.overload <= cooling.tolerated_overload;
        });
    }

    DEVICE void iterate() {
        slice.restore<ChainState>(*this);
        if (!slice.resumes())
            by_first_lane(slice, [&] {
                record.moves_on_time = 0;
                record.moves_in_capacity = 0;
                record.energy = energy();  // the penalties have changed
            });
        const int moves = starts ? 1 : job.moves;
        UNROLL(1)
        for (; moves_done < moves; ++moves_done) {
            ruin();
            if (slice.enters()) {
                sort();
                choose_ways();
            }
            if (slice.enters()) recreate();
            improve();
            if (!slice.enters()) break;
            IF_CHECKED(routes.check());
            accept_or_undo();
            move = {};
            slice.repeat_stages();
        }
        slice.save<ChainState>(*this);
    }
};

template <class Rules>
DEVICE void iterate_particle(const RuinJob& job, const Run& run, int particle, WarpSlice& slice) {
    const u32 done = run.status[ITERATIONS_DONE];
    Chain<Rules>(job, {run.seed, done + 1, (u32)particle}, slice).iterate();
}
