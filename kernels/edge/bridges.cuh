// The parts of a kick: a double bridge between near cities, and the queue of cities from which
// Lin-Kernighan moves then begin. One warp per tour.
#pragma once
#include "edge/lin_kernighan.cuh"

constexpr int FEWEST_KICKED = 8;  // cities
// The cities of a bridge are a random walk over neighbours apart.
constexpr int WALK_WORDS = 24;  // four steps a word
constexpr int DRAW_LEVELS = 9;  // a bridge begins at the worst of 1, 2, 4 ... or 256 random edges
// Only one kick in so many begins moves at edges that the tour had before it. They mostly fail.
constexpr int THOROUGH_KICK = 4;
// What is spent of a slice's budget on drawing a bridge, and on taking a city from the queue.
constexpr int BRIDGE_STEPS = 512;
constexpr int QUEUE_STEPS = 8;

// The cities to search from, each at most once.
struct Queue {
    i32* cities;
    i32* holds;
    int capacity;
    int head;
    int size;

    // Adds the cities of a move.
    template <class City> DEVICE void add(const LkMove<City>& lk_move) {
        for (int i = 0; lane() == 0 && i < lk_move.size; ++i) {
            const u32 city = lk_move.t(i);
            if (holds[city]) continue;
            holds[city] = true;
            const u32 end = head + size++;
            cities[lesser(end, end - capacity)] = city;
        }
        size = from_lane(size, 0);
        sync_lanes();
    }
    DEVICE int take() {
        const int city = cities[head];
        if (lane() == 0) holds[city] = false;
        head = head + 1 == capacity ? 0 : head + 1;
        --size;
        return city;
    }
};

// Begins the move at the drawn edge that most exceeds its city's lightest.
template <class Searched, class City>
DEVICE void draw_edge(const Searched& graph, LkMove<City>& lk_move, WarpSubstream& stream) {
    i64 worst = -LONGEST;
    u32 chosen = 0;
    UNROLL(1)
    for (int draws = 1 << stream.next() % DRAW_LEVELS; draws; --draws) {
        const u32 word = stream.next();
        const int city = below(word, lk_move.tour.cities);
        const int a = lk_move.tour.beside(city, false);
        const int b = lk_move.tour.beside(city, true);
        const i64 excess = graph.removing(city, word % 2 ? greater(a, b) : lesser(a, b)) -
                           graph.neighbour_weights[city * graph.width];
        if (excess > worst) {
            worst = excess;
            chosen = word;
        }
    }
    const int t1 = below(chosen, lk_move.tour.cities);
    lk_move.begin(t1, chosen % 2);
    if (graph.is_fixed(t1, lk_move.t(1))) lk_move.begin(t1, 1 - chosen % 2);
}

// Puts a double bridge into the move. Returns false if the cities drawn allow none.
template <class Searched, class City>
DEVICE bool draw_bridge(const Searched& graph, LkMove<City>& lk_move, WarpSubstream& stream) {
    draw_edge(graph, lk_move, stream);
    const int t1 = lk_move.t(0);
    const int last = lk_move.tour.cities - 1;
    const auto city_at = [&](int place) -> int {
        return lk_move.tour.order[lk_move.tour.wrapped(lk_move.origin + place * lk_move.direction)];
    };
    const auto is_fixed = [&](int place) {
        return graph.is_fixed(city_at(place), city_at(place == last ? 0 : place + 1));
    };
    int cuts[3];
    UNROLL(1)
    for (int walk = 0; walk < 3; ++walk) {
        int city = t1;
        UNROLL(1)
        for (int words = 0; words < WALK_WORDS; ++words)
            for (u32 word = stream.next(), step = 0; step < 4; ++step, word >>= 8)
                city = graph.neighbours[city * graph.width + (word % 256 * graph.width >> 8)];
        const int place = lk_move.find(city).place;
        cuts[walk] = place + (place < last && is_fixed(place));
    }
    const int a = lesser(cuts[0], lesser(cuts[1], cuts[2]));
    const int c = greater(cuts[0], greater(cuts[1], cuts[2]));
    const int b = cuts[0] + cuts[1] + cuts[2] - a - c;
    if (a == b || b == c || c == last || is_fixed(a) || is_fixed(b) || is_fixed(c) ||
        is_fixed(last))
        return false;
    const int places[] = {a, b, c};
    for (const int place : places) lk_move.remove(city_at(place), city_at(place + 1));
    // The stretches A B C become C B A.
    lk_move.reverse(b, c, a + c - b, c, c - a - 1);
    sync_lanes();
    return true;
}

// By how much the bridge that was drawn shortens the tour. Mostly that is less than 0.
template <class Searched, class City>
DEVICE i64 bridge_gain(const Searched& graph, const LkMove<City>& lk_move) {
    i64 gain = 0;
    for (int i = 0; i < 8; i += 2)
        gain += graph.adding(lk_move.t(i), lk_move.t(i + 1)) -
                graph.adding(lk_move.t(i), lk_move.t((i + 5) % 8));
    return gain;
}

// The order and its inverse, which lie together.
template <class City> DEVICE void copy_places(Tour<City> to, Tour<City> from) {
    sync_lanes();
#if ON_GPU
    for (int i = lane(); i < 2 * from.cities; i += LANES) to.order[i] = from.order[i];
#else
    __builtin_memcpy(to.order, from.order, 2 * sizeof(City) * from.cities);
#endif
    sync_lanes();
}
