// Recreate: the cheapest insertion of one stop. One warp per particle: the lanes price the places,
// each named by the node that it follows.
//
// An offer is never put lower than a quick estimate. Most places can then be passed over by their
// estimates alone, and which lane sees a place first does not matter.
#pragma once
#include "ruin/routes.cuh"

// One place in 128 is overlooked, or one in 8 where they are so few that nothing else varies them.
constexpr int BLINK_BITS = 7;
constexpr int SMALL_BLINK_BITS = 3;
constexpr int FEW_STOPS = 14;
constexpr int FEW_DEPOTS = 64;     // up to so many routes, a stop may always begin or end any
constexpr int MOST_SCANNED = 512;  // stops, where the near places all break a rule
constexpr int MOST_CARRIED = 64;   // stops past which a pickup looks for its delivery's place
// Farther neighbours and the depots are tried only if the best of the nearest places costs more
// than this share of the way to the last of those, in 256ths.
constexpr int NEAREST_PLACES = 24;
constexpr int FAR_SHARE = 128;
constexpr int NEW_ROUTE = 1 << 30;
static constexpr f64 NO_PRICE = 0x1p1000;
static constexpr f64 BLINK_PRICE = 0x1p200;

// A whole number that sorts as the real one does, with both zeros alike.
DEVICE i64 order_of(f64 real) {
    const i64 bits = bits_of(real);
    return bits < 0 ? -(bits & LONGEST) : bits;
}

struct Offer {
    f64 price = NO_PRICE;
    int place = -1;  // a node, or NEW_ROUTE plus the kind
    int kind = 0;
    int mode = 0;
    int is_faulty = 1;

    DEVICE bool loses_to(f64 other_price, int other_place) const {
        return other_price < price || (other_price == price && other_place < place);
    }

    // Gives all lanes the best of their offers.
    DEVICE void share() {
        if (LANES == 1) return;
        const i64 order = order_of(price);
        Least best = {order, place};
        best.share();
        const int winner = lowest_bit(lanes_where(order == best.value && place == best.index));
        place = best.index;
        price = from_lane(price, winner);
        kind = from_lane(kind, winner);
        mode = from_lane(mode, winner);
        is_faulty = from_lane(is_faulty, winner);
    }
};

// The same number for a word and an item, whichever lane asks.
DEVICE u32 noise_of(u32 word, u32 item) { return (word + item) * 2654435761u * (2 * item + 1); }

template <class Rules> struct Insertion {
    typedef Segment<Rules> Part;
    enum Places { NEAREST, NEAR, AT_DEPOTS, SCANNED, LISTED };

    // A leg into which the stop could go. On a new route there is no node at either end.
    struct Gap {
        const Route& route;
        int kind;
        int before;  // the node at the leg's end, or -1
        int next_city;
        i64 leg;
        i64 there;  // the two legs that would take its place
        i64 onward;
    };

    const Routes<Rules>& routes;
    const RuinJob& job;
    const Cooling& cooling;
    int stop;
    u32 word;  // decides the blinks and the ties
    int delivery = -1;
    int only_mode = -1;
    Offer best;

    DEVICE bool blinks(u32 noise) const {
        return !(noise >> (32 - (job.stops <= FEW_STOPS ? SMALL_BLINK_BITS : BLINK_BITS)));
    }

    DEVICE f64 detour_price(int kind, i64 detour) const {
        return (job.vehicle(kind).length_cost + job.tie_weight) * detour;
    }

    DEVICE void consider(Offer& offer, const Gap& gap, int kind, int mode, const Price& price,
                         f64 bound) const {
        release_registers();
        const Price& now = gap.route.price;
        const f64 change = greater(rise(job, cooling, now, price), bound);
        if (change >= offer.price) return;
        offer.price = change;
        offer.kind = kind;
        offer.mode = mode;
        offer.is_faulty = price.lateness > now.lateness || price.overload > now.overload;
    }

    // A route that breaks a rule may pass to a spare vehicle of its family.
    DEVICE void consider_vehicles(Offer& offer, const Gap& gap, int mode, const Part& whole,
                                  f64 bound) const {
        release_registers();
        const Vehicle& vehicle = job.vehicle(gap.kind);
        const Price price = routes.segments(gap.kind).price(whole);
        consider(offer, gap, gap.kind, mode, price, bound);
        if (!vehicle.has_relatives || gap.before < 0 || !(price.lateness || price.overload)) return;
        for (int kind = 0; kind < job.kinds; ++kind)
            if (job.vehicle(kind).family == vehicle.family && routes.is_spare(kind))
                consider(offer, gap, kind, mode, routes.segments(kind).price(whole), bound);
    }

    // A pickup is priced together with the best place for its delivery.
    DEVICE void carry(Offer& offer, const Gap& gap, int mode, Part old_part, Part new_part,
                      f64 bound) const {
        release_registers();
        const Segments<Rules> own = routes.segments(gap.kind);
        int city = stop;
        int next = gap.before;
        int next_city = gap.next_city;
        i64 old_leg = gap.leg;
        i64 new_leg = gap.onward;
        for (int carried = 0; carried < MOST_CARRIED; ++carried) {
            const i64 warp = excess(new_part.warp, gap.route.warp);
            const f64 so_far = bound + cooling.lateness_penalty * warp;
            if (so_far > lesser(best.price, offer.price)) return;
            const i64 there = job.length_into(city, delivery);
            const i64 onward = job.length(delivery, next_city);
            const f64 least = so_far + detour_price(gap.kind, excess(there + onward, new_leg));
            if (least <= best.price) {
                const Part tail = next < 0 ? own.arriving() : routes.tail(next);
                const Part old_whole = next < 0 ? Part() : own.joined(old_part, old_leg, tail);
                for (int window = 0; window < job.city(delivery).windows; ++window) {
                    const Part part = own.joined(new_part, there, own.visit(delivery, 2 * window));
                    const Part whole =
                        routes.changed(gap.route, old_whole, own.joined(part, onward, tail));
                    consider_vehicles(offer, gap, mode, whole, least);
                }
            }
            if (next < 0 || job.is_depot(next)) return;
            const Node& node = routes.nodes[next];
            const Part visit = own.visit(next, node.mode);
            old_part = own.joined(old_part, old_leg, visit);
            new_part = own.joined(new_part, new_leg, visit);
            if (own.is_too_late(new_part, delivery)) return;
            city = next;
            next = node.next;
            next_city = node.next_city;
            old_leg = new_leg = node.leg;
        }
    }

    // Tries each of the stop's windows, and the break after it if the route has none yet.
    DEVICE void price_gap(int place, const Gap& gap, f64 bound) {
        release_registers();
        const Segments<Rules> own = routes.segments(gap.kind);
        const bool is_new = gap.before < 0;
        const Part head = is_new ? own.leaving() : routes.head(place);
        const Part tail = is_new ? own.arriving() : routes.tail(gap.before);
        const bool may_rest = Rules::HAS_DURATIONS && own.vehicle.has_break && !gap.route.breaks;
        const int modes = Rules::HAS_WINDOWS ? 2 * job.city(stop).windows : 1;
        Offer offer;
        for (int mode = 0; mode < modes; mode += may_rest ? 1 : 2) {
            const int wanted = may_rest ? only_mode : only_mode & ~1;
            if (Rules::HAS_WINDOWS && only_mode >= 0 && mode != wanted) continue;
            const Part part = own.joined(head, gap.there, own.visit(stop, mode));
            if (Rules::HAS_PEAKS && delivery >= 0) {
                carry(offer, gap, mode, head, part, bound);
                continue;
            }
            const Part old_whole = is_new ? Part() : own.joined(head, gap.leg, tail);
            const Part whole =
                routes.changed(gap.route, old_whole, own.joined(part, gap.onward, tail));
            consider_vehicles(offer, gap, mode, whole, bound);
        }
        const u32 noise = noise_of(word, place);
        offer.price += blinks(noise) ? BLINK_PRICE : (f64)(noise >> 24);
        offer.place = place;
        if (best.loses_to(offer.price, place)) best = offer;
    }

    DEVICE_LARGE void price_place(int after, i64 there, i64 onward, f64 estimate) {
        const Node& node = routes.nodes[after];
        const Route& route = routes.routes[node.route];
        if (!route.stops) return;
        if (job.allowed) {
            if (!job.allows(route.kind, stop)) return;
            if (!job.is_depot(node.next) && job.city(node.next).hold == DONE) return;
        }
        const Gap gap = {route, route.kind, node.next, node.next_city, node.leg, there, onward};
        price_gap(after, gap, estimate);
    }

    // No longer one can beat the best offer. It errs upward.
    DEVICE i64 affordable_detour() const {
        return lesser(best.price * job.longest_for_price, (f64)NEVER) + 64;
    }

    // The estimate is the detour, and what is quickly known of the rules that it breaks.
    DEVICE void price_places(Places places, int begin, int end) {
        const Part visit = routes.segments(0).visit(stop, 0);
        const Lengths lengths(job, stop);
        // A break can make a late route punctual, and so nothing is a bound then.
        const bool has_bounds = !Rules::HAS_DURATIONS || !job.has_breaks;
        i64 most_detour = has_bounds ? affordable_detour() : LONGEST;
        const Node* nodes = routes.nodes;
        const i32* listed = routes.list(WORK_LIST);
        const ReadOnly<i32> near = job.neighbours + stop * job.width;
        for (int index = begin + lane(); index < end; index += LANES) {
            int after = places == AT_DEPOTS ? job.depot_of(index / 2)
                        : places == SCANNED ? scanned(index)
                        : places == LISTED  ? listed[index]
                                            : near[index];
            if (nodes[after].route < 0) continue;
            // Of two entries in a row, the second stands for the place before its node.
            if (places < SCANNED && index % 2) after = nodes[after].previous;
            const Node& node = nodes[after];
            const i64 there = lengths.into(node.city);
            const i64 onward = lengths.to(node.next_city);
            const i64 detour = there + onward - node.leg;
            if (detour > most_detour) continue;
            release_registers();
            const Route& route = routes.routes[node.route];
            const Segments<Rules> own = routes.segments(route.kind);
            f64 estimate = has_bounds ? job.least_length_price * detour : -NO_PRICE;
            estimate += cooling.load_penalty * own.least_overload(route, visit);
            if (Rules::HAS_WINDOWS && job.most_windows == 1) {
                const Part head = routes.head(after);
                const Part tail = routes.tail(node.next);
                const i64 warp = own.joined(own.joined(head, there, visit), onward, tail).warp;
                const i64 added = excess(warp, own.joined(head, node.leg, tail).warp);
                estimate += cooling.lateness_penalty * added;
            }
            if (estimate > best.price || after == best.place) continue;
            price_place(after, there, onward, estimate);
            if (has_bounds) most_detour = affordable_detour();
        }
    }

    DEVICE void price_new_route(int kind) {
        const Vehicle& vehicle = job.vehicle(kind);
        const i64 there = job.length_into(vehicle.start, stop);
        const i64 onward = job.length(stop, vehicle.end);
        const f64 bound = vehicle.fixed_cost + detour_price(kind, there + onward);
        if (bound > best.price || !routes.is_spare(kind) || !job.allows(kind, stop)) return;
        const Route none = {};
        price_gap(NEW_ROUTE + kind, {none, kind, -1, vehicle.end, 0, there, onward}, bound);
    }

    // All depots, and then the stops from a random one on.
    DEVICE int scanned(int index) const {
        const int depots = routes.totals.used_end;
        if (index < depots) return job.depot_of(index);
        const int turned = index - depots + below(word, job.stops);
        return job.stop_cities[turned < job.stops ? turned : turned - job.stops];
    }

    // The route on which its group holds the stop, or -1.
    DEVICE int partners_route() const {
        int node = job.city(stop).partner;
        for (; node != stop && routes.nodes[node].route < 0; node = job.city(node).partner)
            routes.slice.spend(1);
        return routes.nodes[node].route;
    }

    // Lists the places between the last stop that must come earlier and the first that must come
    // later, and counts them.
    DEVICE int list_in_order(int route) const {
        i32* places = routes.list(WORK_LIST);
        int count = 0;
        by_first_lane(routes.slice, [&] {
            const int depot = job.depot_of(route);
            places[count++] = depot;
            for (int node = routes.nodes[depot].next; node != depot;
                 node = routes.nodes[node].next) {
                if (job.must_follow(node, stop)) break;
                if (job.must_follow(stop, node)) count = 0;
                places[count++] = node;
                routes.slice.spend(4);
            }
        });
        return from_lane(count, 0);
    }

    DEVICE bool may_gain_beyond(int nearest) const {
        if (!nearest) return true;
        const i64 way = job.length(stop, job.neighbour(stop, nearest - 1));
        return best.price > job.length_price * (way * FAR_SHARE / 256);
    }

    // Looks beside the stop's neighbours and the depots, and at new routes. If all that breaks a
    // rule, it may look farther.
    DEVICE_LARGE void search(bool may_scan) {
        const int route = job.follows ? partners_route() : -1;
        const City& city = job.city(stop);
        const bool is_pickup = city.leader == stop && job.city(city.partner).partner == stop;
        if (Rules::HAS_PEAKS && is_pickup) delivery = city.partner;
        // A window or a break that is no better now may suit the stops that come next.
        if (Rules::HAS_WINDOWS && blinks(word))
            only_mode = below(word << BLINK_BITS, 2 * city.windows);
        const Totals& totals = routes.totals;
        const int nearest = lesser(job.width, NEAREST_PLACES);
        const int steps = delivery < 0 ? PRICE_STEPS : PRICE_STEPS * MOST_CARRIED / 4;
        UNROLL_ON_CPU(5)
        for (int places = NEAREST; places <= LISTED; ++places) {
            if (route >= 0 && places != LISTED) continue;
            int begin = 0;
            int end = nearest;
            if (places == NEAR) {
                begin = nearest;
                end = nearest < job.width && may_gain_beyond(nearest) ? job.width : 0;
            } else if (places == AT_DEPOTS) {
                end = totals.used_end <= FEW_DEPOTS && may_gain_beyond(nearest)
                          ? 2 * totals.used_end
                          : 0;
            } else if (places == SCANNED) {
                if (best.price < BLINK_PRICE && !(may_scan && best.is_faulty)) return;
                end = totals.used_end +
                      (best.place < 0 ? job.stops : lesser(job.stops, MOST_SCANNED));
            } else if (places == LISTED) {
                if (route < 0) return;
                end = list_in_order(route);
            }
            price_places((Places)places, begin, end);
            if (places == NEAREST && totals.first_empty < job.routes)
                for (int kind = lane(); kind < job.kinds; kind += LANES) price_new_route(kind);
            if (end || places == NEAREST) best.share();
            routes.slice.spend_together(end + job.kinds, 3 * steps);
        }
    }
};
