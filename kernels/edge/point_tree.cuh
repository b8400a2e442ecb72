// The cities nearest to one, in all directions or in a quadrant. One thread per search.
#pragma once
#include "common/memory.cuh"

constexpr int LEAF_CITIES = 8;
constexpr int ANY_QUADRANT = -1;

// It has no pointers: leaf j holds the cities from j * LEAF_CITIES on, and node k has the children
// 2k and 2k + 1.
struct PointTree {
    ReadOnly<f64> points;  // [city][3], the quadrants' plane first; null for a matrix
    ReadOnly<f64> boxes;   // [node][low, high][3]; an empty one is inside out
    i32 cities;
    i32 leaves;  // a power of two
};

// Ties go to the closer number, so that cities on one spot do not all choose the same few.
struct Nearness {
    f64 square;
    int rank;  // twice the gap in numbers, less one for a lower number

    DEVICE static int rank_of(int gap) { return gap < 0 ? -2 * gap - 1 : 2 * gap; }
    DEVICE int gap() const { return rank % 2 ? -(rank + 1) / 2 : rank / 2; }
    DEVICE bool beats(Nearness other) const {
        return square < other.square || (square == other.square && rank < other.rank);
    }
};

// Whether a box, relative to a city, touches a quadrant. Each quadrant owns one half-axis.
DEVICE bool reaches(int quadrant, f64 left, f64 right, f64 bottom, f64 top) {
    if (quadrant == 0) return right > 0 && top >= 0;
    if (quadrant == 1) return left <= 0 && top > 0;
    if (quadrant == 2) return left < 0 && bottom <= 0;
    return quadrant != 3 || (right >= 0 && bottom < 0);
}

struct NearestSearch {
    const PointTree& tree;
    int city, quadrant, wanted;
    Nearness* found;
    int count;

    DEVICE f64 step(ReadOnly<f64> point, int axis) const {
        return point[axis] - tree.points[3 * city + axis];
    }
    DEVICE bool admits(Nearness bound) const {
        return count < wanted || bound.beats(found[count - 1]);
    }

    DEVICE void scan(int leaf) {
        const int end = lesser((leaf + 1) * LEAF_CITIES, tree.cities);
        for (int other = leaf * LEAF_CITIES; other < end; ++other) {
            ReadOnly<f64> point = tree.points + 3 * other;
            const f64 x = step(point, 0);
            const f64 y = step(point, 1);
            const f64 z = step(point, 2);
            const Nearness near = {x * x + y * y + z * z, Nearness::rank_of(other - city)};
            if (!admits(near) || other == city || !reaches(quadrant, x, x, y, y)) continue;
            int i = lesser(count, wanted - 1);
            for (count = i + 1; i && near.beats(found[i - 1]); --i) found[i] = found[i - 1];
            found[i] = near;
        }
    }

    DEVICE bool may_improve(int node, int height) const {
        const ReadOnly<f64> low = tree.boxes + 6 * node;
        const ReadOnly<f64> high = low + 3;
        if (low[0] > high[0]) return false;
        if (!reaches(quadrant, step(low, 0), step(high, 0), step(low, 1), step(high, 1)))
            return false;
        f64 square = 0;
        UNROLL(3)
        for (int axis = 0; axis < 3; ++axis) {
            const f64 gap = greater(greater(step(low, axis), -step(high, axis)), 0.0);
            square += gap * gap;
        }
        const int first = ((node << height) - tree.leaves) * LEAF_CITIES;
        const int closest = first > city ? first : first + (LEAF_CITIES << height) - 1;
        return admits({square, Nearness::rank_of(closest - city)});
    }

    // From the city's own leaf outwards, and within a subtree from the side nearer in number.
    DEVICE_LARGE void run() {
        const int own = tree.leaves + city / LEAF_CITIES;
        scan(own - tree.leaves);
        for (int top = 0; own >> top > 1; ++top) {
            const int root = (own >> top) ^ 1;
            const int nearer_side = 1 - root % 2;
            for (int node = root, height = top;;) {
                if (may_improve(node, height)) {
                    if (height) {
                        node = 2 * node + nearer_side;
                        --height;
                        continue;
                    }
                    scan(node - tree.leaves);
                }
                for (; node != root && node % 2 != nearer_side; ++height) node /= 2;
                if (node == root) break;
                node ^= 1;
            }
        }
    }
};
