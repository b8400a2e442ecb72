// A restart on stagnation: a particle whose best has not improved for a while gets a random tour.
PARAMETER(int, patience, 50);  // in iterations
STATE(int, stalled, 0);
STATE(i64, last_best, 0);

template <class Particle> DEVICE void mutate(Particle& p) {
    const i64 best = p.best_length(p.index);
    p.stalled = best == p.last_best ? p.stalled + 1 : 0;
    p.last_best = best;
    if (p.stalled < p.patience) return p.nearest();
    p.stalled = 0;
    for (int place = p.cities - 1; place > 0; --place) p.swap(place, p.random(place + 1));
}
