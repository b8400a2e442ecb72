// A ring topology: each particle follows the best of itself and its two neighbours. The iteration's
// best still pulls all of them, unless you give --no-current-best.
template <class Particle> DEVICE int guide(Particle& p) {
    int best = p.index;
    for (int other = p.index - 1; other <= p.index + 1; other += 2)
        if (p.best_length(other) < p.best_length(best)) best = other;
    return best;
}

template <class Particle> DEVICE void mutate(Particle& p) { p.nearest(); }
