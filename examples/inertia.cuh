// A falling inertia: the paper's motion, but the part of the velocity that is kept shrinks.
PARAMETER(double, first, 1.0);  // the share of the paper's window at the start
PARAMETER(double, last, 0.0);   // and at the end

template <class Particle> DEVICE void fly(Particle& p) {
    const double progress = lesser((double)p.iteration / p.iterations, 1.0);
    Window kept = p.window(0);
    kept.length *= p.first + (p.last - p.first) * progress;
    p.keep_velocity(kept);
    p.apply_velocity();
    p.follow_current_best(p.window(1));
    p.follow_own_best(p.window(2));
    p.follow_guide(p.window(3));
}

template <class Particle> DEVICE void mutate(Particle& p) { p.nearest(); }
