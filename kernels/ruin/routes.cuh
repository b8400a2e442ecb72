// A particle's routes as linked lists, with the segments of their heads and tails. All lanes read
// them. The first lane alone changes them, and all keep or undo its changes together.
//
// What adds up along a route is held only for the whole route. A change therefore reaches only as
// far as it alters times or loads, and with neither it takes constant time.
#pragma once
#include "ruin/segment.cuh"

template <class Rules> struct Routes {
    typedef Segment<Rules> Part;
    static constexpr bool HAS_ORDER = Rules::HAS_WINDOWS || Rules::HAS_PEAKS;
    static constexpr int DIMENSIONS = Rules::DIMENSIONS;

    const RuinJob& job;
    WarpSlice& slice;
    ChainRecord& record;
    Totals& totals;
    Node* nodes;
    NodeTimes* times;
    NodeLoad* loads;
    Route* routes;
    i32* lists;

    DEVICE Routes(const RuinJob& job, int particle, WarpSlice& slice)
        : job(job),
          slice(slice),
          record(job.record(particle)),
          totals(record.totals),
          nodes((Node*)job.node_matrix + 2 * job.row(particle) * job.most_nodes),
          times((NodeTimes*)job.time_matrix + 2 * job.row(particle) * job.most_nodes),
          loads((NodeLoad*)job.load_matrix + 2 * job.row(particle) * job.most_nodes * DIMENSIONS),
          routes((Route*)job.route_matrix + 2 * job.row(particle) * job.most_routes),
          lists(job.list(particle, BEST_PLAN)) {}

    // Reading

    DEVICE i32* list(ListKind kind) const { return lists + kind * job.list_length; }
    DEVICE Segments<Rules> segments(int kind) const { return {job, job.vehicle(kind)}; }
    DEVICE bool is_spare(int kind) const {
        return list(VEHICLES_IN_USE)[kind] < job.vehicle(kind).count;
    }

    // Heads and tails have no sums, and of their times only those that a price can depend on.
    DEVICE Part head(int node) const {
        Part part;
        if constexpr (Rules::HAS_DURATIONS) part.time = times[node].head;
        else if constexpr (HAS_ORDER) part.time.earliest_end = times[node].head.earliest_end;
        UNROLL(4)
        for (int d = 0; Rules::HAS_PEAKS && d < DIMENSIONS; ++d)
            part.load[d] = loads[node * DIMENSIONS + d].head;
        return part;
    }

    DEVICE Part tail(int node) const {
        Part part;
        if constexpr (Rules::HAS_DURATIONS) part.time = times[node].tail;
        else if constexpr (HAS_ORDER) part.time.latest_start = times[node].tail.latest_start;
        UNROLL(4)
        for (int d = 0; Rules::HAS_PEAKS && d < DIMENSIONS; ++d)
            part.load[d].peak = loads[node * DIMENSIONS + d].tail_peak;
        return part;
    }

    // A route's segment after a change. Both parts are one head and one tail with something
    // between.
    DEVICE static Part changed(const Route& route, const Part& old_part, Part new_part) {
        new_part.add(route);
        new_part.add(old_part, -1);
        return new_part;
    }

    DEVICE Part whole(int route) const {
        const int depot = job.depot_of(route);
        const Part part = segments(routes[route].kind)
                              .joined(head(depot), nodes[depot].leg, tail(nodes[depot].next));
        return changed(routes[route], part, part);
    }

    // Changing

    DEVICE Node& changing(int node) {
        CHECK(0 <= node && node < job.nodes);
        slice.spend(NODE_STEPS);
        if (!nodes[node].is_changed) {
            nodes[node].is_changed = 1;
            list(CHANGED_NODES)[record.changed_nodes++] = node;
        }
        return nodes[node];
    }

    DEVICE Route& changing_route(int route) {
        CHECK(0 <= route && route < job.routes);
        if (!routes[route].is_changed) {
            routes[route].is_changed = 1;
            list(CHANGED_ROUTES)[record.changed_routes++] = route;
        }
        return routes[route];
    }

    DEVICE void set_leg(Route& route, Node& node, i64 leg) {
        route.length += leg - node.leg;
        route.forbidden += (leg == job.forbidden) - (node.leg == job.forbidden);
        node.leg = leg;
    }

    DEVICE int entrance(const Route& route, int node) const {
        return job.is_depot(node) ? job.vehicle(route.kind).end : node;
    }

    DEVICE void join(Route& route, int from, int to) {
        changing(to).previous = from;
        Node& node = changing(from);
        node.next = to;
        node.next_city = entrance(route, to);
        set_leg(route, node, job.length(node.city, node.next_city));
        if (job.exchanges) enqueue(from);
    }

    // Exchanges begin at the nodes that have got a new successor.
    DEVICE void enqueue(int node) {
        if (list(IS_QUEUED)[node]) return;
        list(IS_QUEUED)[node] = 1;
        list(QUEUE)[record.queued++] = node;
    }

    // Counts a stop into its route's sums, or out of them if `sign` is -1.
    DEVICE void count(Route& route, int stop, int sign) {
        const Part visit = segments(route.kind).visit(stop, 0);
        UNROLL(4)
        for (int d = 0; d < DIMENSIONS; ++d) route.delivered[d] += sign * visit.delivered[d];
        route.stops += sign;
        totals.served += sign;
        if constexpr (Rules::HAS_DURATIONS) route.breaks += sign * (nodes[stop].mode % 2);
        if (!job.has_optional_stops) return;
        const i64 absence = job.city(stop).absence;
        if (absence < 0) route.required += sign;
        else route.absence += sign * absence;
    }

    // Counts a stop among those that are left out, or no longer if `sign` is -1.
    DEVICE void count_absence(int stop, int sign) {
        const City& city = job.city(stop);
        totals.absence += sign * city.absence;
        totals.prizes += sign * city.prize;
        totals.priorities += sign * city.priority;
        changing(stop).route = sign > 0 ? UNSERVED : REMOVED;
    }

    // Removes the stops between two nodes of a route.
    DEVICE_LARGE void remove_between(int before, int after) {
        const int number = nodes[before].route;
        Route& route = changing_route(number);
        for (int stop = nodes[before].next; stop != after; stop = nodes[stop].next) {
            Node& node = changing(stop);
            set_leg(route, node, 0);
            count(route, stop, -1);
            node.route = REMOVED;
            if constexpr (Rules::HAS_WINDOWS) set_warp(route, stop, 0);
        }
        join(route, before, after);
        if (!route.stops) close(number);
        refresh(number, before, after);
    }

    DEVICE_LARGE void insert(int stop, int mode, int after) {
        const int before = nodes[after].next;
        const int number = nodes[after].route;
        Route& route = changing_route(number);
        Node& node = changing(stop);
        node.route = number;
        node.mode = mode;
        count(route, stop, 1);
        join(route, after, stop);
        join(route, stop, before);
        refresh(number, after, before);
    }

    DEVICE void set_mode(int stop, int mode) {
        Node& node = changing(stop);
        changing_route(node.route).breaks += mode % 2 - node.mode % 2;
        node.mode = mode;
        refresh(node.route, node.previous, node.next);
    }

    // Gives a route to a vehicle of this kind. Until `refresh`, only its depot is up to date.
    DEVICE void assign(int number, int kind) {
        const int depot = job.depot_of(number);
        Route& route = changing_route(number);
        route.kind = kind;
        ++list(VEHICLES_IN_USE)[kind];
        changing(depot).city = job.vehicle(kind).start;
        if constexpr (HAS_ORDER) {
            set_head(depot, segments(kind).leaving());
            set_tail(depot, segments(kind).arriving());
        }
    }

    DEVICE_LARGE void change_vehicle(int number, int kind) {
        const int depot = job.depot_of(number);
        --list(VEHICLES_IN_USE)[routes[number].kind];
        assign(number, kind);
        join(routes[number], depot, nodes[depot].next);
        join(routes[number], nodes[depot].previous, depot);
        refresh(number, depot, depot);
    }

    // Begins a route, which must get a stop at once. Gives its depot.
    DEVICE int open(int kind) {
        const int number = totals.first_empty;
        assign(number, kind);
        ++totals.used;
        totals.used_end = greater(totals.used_end, number + 1);
        do ++totals.first_empty;
        while (totals.first_empty < totals.used_end && routes[totals.first_empty].stops);
        slice.spend(totals.first_empty - number);
        return job.depot_of(number);
    }

    DEVICE void close(int number) {
        --list(VEHICLES_IN_USE)[routes[number].kind];
        --totals.used;
        totals.first_empty = lesser(totals.first_empty, number);
        while (totals.used_end && !routes[totals.used_end - 1].stops) --totals.used_end;
    }

    DEVICE void set_warp(Route& route, int node, i64 warp) {
        route.warp += warp - times[node].warp;
        times[node].warp = warp;
    }

    DEVICE static bool replace(i64& held, i64 value) {
        const bool differs = held != value;
        held = value;
        return differs;
    }

    // These two say whether anything has changed.
    DEVICE bool set_head(int node, const Part& part) {
        TimeSegment& time = times[node].head;
        bool differs = replace(time.earliest_end, part.time.earliest_end);
        if constexpr (Rules::HAS_DURATIONS) {
            differs |= replace(time.latest_start, part.time.latest_start);
            differs |= replace(time.busy, part.time.busy);
        }
        UNROLL(4)
        for (int d = 0; Rules::HAS_PEAKS && d < DIMENSIONS; ++d) {
            differs |= replace(loads[node * DIMENSIONS + d].head.change, part.load[d].change);
            differs |= replace(loads[node * DIMENSIONS + d].head.peak, part.load[d].peak);
        }
        return differs;
    }

    DEVICE bool set_tail(int node, const Part& part) {
        TimeSegment& time = times[node].tail;
        bool differs = replace(time.latest_start, part.time.latest_start);
        if constexpr (Rules::HAS_DURATIONS) {
            differs |= replace(time.earliest_end, part.time.earliest_end);
            differs |= replace(time.busy, part.time.busy);
        }
        UNROLL(4)
        for (int d = 0; Rules::HAS_PEAKS && d < DIMENSIONS; ++d)
            differs |= replace(loads[node * DIMENSIONS + d].tail_peak, part.load[d].peak);
        return differs;
    }

    // Brings a route up to date after a change between two of its nodes.
    DEVICE void refresh(int number, int first, int last) {
        Route& route = routes[number];
        const Segments<Rules> own = segments(route.kind);
        if constexpr (HAS_ORDER) {
            refresh_heads(route, own, first, last);
            refresh_tails(own, first, last);
        }
        const Price price = own.price(whole(number));
        totals.price = totals.price + (price - route.price);
        route.price = price;
        UNROLL(4)
        for (int d = 0; d < DIMENSIONS; ++d)
            route.room[d] = own.vehicle.room[d] - route.delivered[d];
    }

    DEVICE void refresh_heads(Route& route, const Segments<Rules>& own, int first, int last) {
        bool is_past = false;
        for (int from = first;;) {
            const int to = nodes[from].next;
            const bool ends = job.is_depot(to);
            const Part visit = ends ? own.arriving() : own.visit(to, nodes[to].mode);
            const Part part = own.joined(head(from), nodes[from].leg, visit);
            changing(to);
            set_warp(route, to, part.warp);
            if (ends) return;
            is_past |= to == last;
            if (!set_head(to, part) && is_past) return;
            from = to;
        }
    }

    DEVICE void refresh_tails(const Segments<Rules>& own, int first, int last) {
        bool is_past = false;
        for (int to = last;;) {
            const int from = nodes[to].previous;
            if (job.is_depot(from)) return;
            const Node& node = changing(from);
            const Part part = own.joined(own.visit(from, node.mode), node.leg, tail(to));
            is_past |= from == first;
            if (!set_tail(from, part) && is_past) return;
            to = from;
        }
    }

    // All lanes together

    DEVICE void copy_node(int node, const Routes& source, int from_copy, int to_copy) {
        const int from = from_copy * job.most_nodes + node;
        const int to = to_copy * job.most_nodes + node;
        nodes[to] = source.nodes[from];
        if constexpr (Rules::HAS_WINDOWS) times[to] = source.times[from];
        UNROLL(4)
        for (int d = 0; Rules::HAS_PEAKS && d < DIMENSIONS; ++d)
            loads[to * DIMENSIONS + d] = source.loads[from * DIMENSIONS + d];
    }

    // Ends a move. Its changes are either kept or undone.
    DEVICE_LARGE void settle(bool keeps) {
        for (int i = lane(); i < record.changed_nodes; i += LANES) {
            const int node = list(CHANGED_NODES)[i];
            if (keeps) nodes[node].is_changed = 0;
            copy_node(node, *this, !keeps, keeps);
        }
        for (int i = lane(); i < record.changed_routes; i += LANES) {
            Route& route = routes[list(CHANGED_ROUTES)[i]];
            Route& kept = (&route)[job.most_routes];
            route.is_changed = 0;
            if (keeps) {
                kept = route;
                continue;
            }
            lane_add(list(VEHICLES_IN_USE) + route.kind, -(route.stops > 0));
            lane_add(list(VEHICLES_IN_USE) + kept.kind, kept.stops > 0);
            route = kept;
        }
        by_first_lane(slice, [&] {
            if (keeps) record.kept_totals = totals;
            else totals = record.kept_totals;
            slice.spend_together(record.changed_nodes, 2 * NODE_STEPS);
            record.changed_nodes = 0;
            record.changed_routes = 0;
        });
    }

    // The memory is zero at first, so this is all that routes without any stop need.
    DEVICE void clear() {
        for (int node = lane(); node < job.nodes; node += LANES) {
            const int route = job.is_depot(node) ? node - job.cities : REMOVED;
            const int city = lesser(node, job.cities - 1);
            nodes[node] = {0, node, node, route, city, city, 0, 0};
            copy_node(node, *this, 0, 1);
        }
        slice.spend_together(job.nodes, NODE_STEPS);
    }

    // Becomes a copy of another particle's routes, between moves.
    DEVICE void copy(const Routes& other) {
        for (int i = lane(); i < 2 * job.nodes; i += LANES) copy_node(i / 2, other, 0, i % 2);
        for (int i = lane(); i < 2 * job.routes; i += LANES)
            routes[i % 2 * job.most_routes + i / 2] = other.routes[i / 2];
        for (int kind = lane(); kind < job.kinds; kind += LANES)
            list(VEHICLES_IN_USE)[kind] = other.list(VEHICLES_IN_USE)[kind];
        if (lane() == 0) totals = record.kept_totals = other.totals;
    }

    // The price that a route would have with a vehicle of this kind. It is false if that vehicle
    // may not serve one of the stops.
    DEVICE bool walk(int number, int kind, Price& price) const {
        const Segments<Rules> own = segments(kind);
        int stop = nodes[job.depot_of(number)].next;
        i64 leg = job.length(own.vehicle.start, stop);
        Part part = own.leaving();
        for (;; stop = nodes[stop].next) {
            if (!job.allows(kind, stop)) return false;
            part = own.joined(part, leg, own.visit(stop, nodes[stop].mode));
            leg = nodes[stop].leg;
            if (job.is_depot(nodes[stop].next)) break;
        }
        price = own.price(own.joined(part, job.length(stop, own.vehicle.end), own.arriving()));
        return true;
    }

#ifdef CHECKED
    // The links agree, and the totals are what walking the routes gives.
    void check() const {
        Price sum = {};
        int served = 0;
        for (int number = 0; number < job.routes; ++number) {
            if (!routes[number].stops) continue;
            const int depot = job.depot_of(number);
            for (int stop = nodes[depot].next; stop != depot; stop = nodes[stop].next) {
                CHECK(++served <= job.stops && nodes[stop].route == number);
                CHECK(nodes[nodes[stop].next].previous == stop);
            }
            Price price;
            CHECK(walk(number, routes[number].kind, price));
            sum = sum + price;
        }
        const Price off = sum - totals.price;
        CHECK(served == totals.served && !off.cost && !off.length);
        CHECK(!off.lateness && !off.overload);
        for (int kind = 0; kind < job.kinds; ++kind)
            CHECK(list(VEHICLES_IN_USE)[kind] <= job.vehicle(kind).count);
    }
#endif
};
