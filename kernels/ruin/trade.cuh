// Among unlike vehicles, a route may pass to a spare one, or trade vehicles with another route. One
// warp per particle: the lanes price the choices.
#pragma once
#include "ruin/insertion.cuh"

constexpr int MOST_TRADERS = 8;  // of the changed routes, with which one of them may trade

template <class Rules> struct Trade {
    Routes<Rules>& routes;
    const RuinJob& job;
    const Cooling& cooling;

    // What it adds to the energy if a vehicle of this kind drives the route.
    DEVICE f64 rise_under(int number, int kind) const {
        const Route& route = routes.routes[number];
        Price price;
        if (job.vehicle(kind).family == job.vehicle(route.kind).family)
            price = routes.segments(kind).price(routes.whole(number));
        else if (!routes.walk(number, kind, price)) return NO_PRICE;
        return rise(job, cooling, route.price, price);
    }

    // The choices are the kinds, then a route from anywhere, and then the first changed routes.
    DEVICE int trader(int choice, int stranger) const {
        if (choice < job.kinds) return -1;
        return choice == job.kinds ? stranger : routes.list(CHANGED_ROUTES)[choice - job.kinds - 1];
    }

    DEVICE_LARGE void improve(int number, u32 word) {
        const Route& route = routes.routes[number];
        if (!route.stops) return;
        const int stranger = below(word, routes.totals.used_end);
        const int choices = job.kinds + 1 + lesser(routes.record.changed_routes, MOST_TRADERS);
        Offer best;
        for (int choice = lane(); choice < choices; choice += LANES) {
            const int other = trader(choice, stranger);
            const int kind = other < 0 ? choice : routes.routes[other].kind;
            const bool is_there = other < 0 ? routes.is_spare(kind) : routes.routes[other].stops;
            if (!is_there || kind == route.kind) continue;
            f64 change = 0.0;
            NOT_UNROLLED
            for (int side = 0; side < (other < 0 ? 1 : 2) && change < NO_PRICE; ++side)
                change += rise_under(side ? other : number, side ? route.kind : kind);
            if (change < 0.0 && best.loses_to(change, choice)) best = {change, choice, kind};
        }
        best.share();
        routes.slice.spend_together(choices, PRICE_STEPS * route.stops);
        if (best.place < 0) return;
        by_first_lane(routes.slice, [&] {
            const int other = trader(best.place, stranger);
            const int own_kind = route.kind;
            NOT_UNROLLED
            for (int side = 0; side < (other < 0 ? 1 : 2); ++side)
                routes.change_vehicle(side ? other : number, side ? own_kind : best.kind);
        });
    }
};
