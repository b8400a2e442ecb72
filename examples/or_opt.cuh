// Or-opt: a short stretch of the tour moves to follow one of its first city's neighbours.
PARAMETER(int, longest, 3);  // the most cities that move
PARAMETER(int, tries, 8);    // in each iteration

template <class Particle> DEVICE void mutate(Particle& p) {
    for (int attempt = 0; attempt < p.tries; ++attempt) {
        const int first = p.random(p.cities);
        const int count = 1 + p.random(p.longest);
        const int head = p.city(first);
        const int tail = p.city(first + count - 1);
        const int before = p.city(first - 1);
        const int after = p.city(first + count);
        const int left = p.neighbour(head, p.random(p.neighbours));
        const int right = p.city(p.place(left) + 1);
        const auto saved = p.weight(before, head) + p.weight(tail, after) - p.weight(before, after);
        const auto added = p.weight(left, head) + p.weight(tail, right) - p.weight(left, right);
        if (added < saved) p.move(first, count, p.place(left));
    }
}
