#include "layers/model/nearest.h"

#include <string.h>

double mfcma_nearest_bytes(int64_t dimension, int64_t room) {
    return 8.0 * (double)(2 * dimension + room * (dimension + room + 1)) +
           (double)room * sizeof(mfcma_half_space);
}

mfcma_nearest mfcma_make_nearest(mfcma_arena *arena, int64_t dimension, int64_t room) {
    mfcma_nearest made = {dimension, room};
    made.wanted = mfcma_arena_take(arena, dimension, sizeof(double));
    made.point = mfcma_arena_take(arena, dimension, sizeof(double));
    made.pressing = mfcma_arena_take(arena, room, sizeof(mfcma_half_space));
    made.normals = mfcma_arena_take(arena, room * dimension, sizeof(double));
    made.root = mfcma_arena_take(arena, room * room, sizeof(double));
    made.solution = mfcma_arena_take(arena, room, sizeof(double));
    return made;
}

static double *normal_of(const mfcma_nearest *self, int64_t i) {
    return self->normals + i * self->dimension;
}

static mfcma_dense root_of(const mfcma_nearest *self) {
    return (mfcma_dense){self->root, self->count, self->count, self->room};
}

static void place_point(mfcma_nearest *self) {
    memcpy(self->point, self->wanted, (size_t)self->dimension * sizeof(double));
    for (int64_t i = 0; i < self->count; i++)
        mfcma_add_multiple(self->point, -self->pressing[i].multiplier, normal_of(self, i),
                           self->dimension);
}

void mfcma_start_nearest(mfcma_nearest *self, const double *wanted, double softness) {
    memcpy(self->wanted, wanted, (size_t)self->dimension * sizeof(double));
    self->softness = softness;
    self->count = 0;
    place_point(self);
}

static void extend_root(mfcma_nearest *self) {
    const int64_t last = self->count;
    double *row = mfcma_dense_row(root_of(self), last);
    for (int64_t i = 0; i < last; i++)
        row[i] = mfcma_inner(normal_of(self, i), normal_of(self, last), self->dimension);
    mfcma_solve_lower(root_of(self), row);
    row[last] = sqrt(self->softness + fmax(0, 1 - mfcma_inner(row, row, last)));
}

/* Givens' rotation of columns j and j + 1, which clears what stands right of the diagonal. */
static void rotate_columns(mfcma_dense root, int64_t j) {
    const double *top = mfcma_dense_row(root, j) + j;
    const double length = hypot(top[0], top[1]), cosine = top[0] / length, sine = top[1] / length;
    for (int64_t i = j; i < root.rows; i++) {
        double *pair = mfcma_dense_row(root, i) + j;
        const double first = cosine * pair[0] + sine * pair[1];
        pair[1] = cosine * pair[1] - sine * pair[0];
        pair[0] = first;
    }
}

static void drop(mfcma_nearest *self, int64_t dropped) {
    self->count--;
    const mfcma_dense root = root_of(self);
    for (int64_t i = dropped; i < self->count; i++) {
        self->pressing[i] = self->pressing[i + 1];
        memcpy(normal_of(self, i), normal_of(self, i + 1),
               (size_t)self->dimension * sizeof(double));
        memcpy(mfcma_dense_row(root, i), mfcma_dense_row(root, i + 1),
               (size_t)(i + 2) * sizeof(double));
    }
    for (int64_t j = dropped; j < self->count; j++)
        rotate_columns(root, j);
}

static void solve(mfcma_nearest *self) {
    for (int64_t i = 0; i < self->count; i++)
        self->solution[i] = self->pressing[i].excess;
    mfcma_solve_lower(root_of(self), self->solution);
    mfcma_solve_upper(root_of(self), self->solution);
}

/* Moves the multipliers towards the solution. Returns the one that reaches 0 first, or −1. */
static int64_t approach_solution(mfcma_nearest *self) {
    int64_t first = -1;
    double share = 1;
    for (int64_t i = 0; i < self->count; i++) {
        const double y = self->pressing[i].multiplier;
        if (self->solution[i] < 0 && y / (y - self->solution[i]) <= share) {
            share = y / (y - self->solution[i]);
            first = i;
        }
    }
    for (int64_t i = 0; i < self->count; i++) {
        double *y = &self->pressing[i].multiplier;
        *y = fmax(0, *y + share * (self->solution[i] - *y));
    }
    return first;
}

static void settle(mfcma_nearest *self) {
    solve(self);
    for (int64_t first = approach_solution(self); first >= 0; first = approach_solution(self)) {
        drop(self, first);
        solve(self);
    }
    place_point(self);
}

bool mfcma_is_pressing(const mfcma_nearest *self, int64_t name) {
    for (int64_t i = 0; i < self->count; i++)
        if (self->pressing[i].name == name)
            return true;
    return false;
}

bool mfcma_add_half_space(mfcma_nearest *self, int64_t name, const double *normal, double bound) {
    const int64_t k = self->dimension;
    const double length = sqrt(mfcma_inner(normal, normal, k));
    const bool is_violated = length > 0 && mfcma_inner(normal, self->point, k) > bound;
    if (!is_violated || self->count == self->room || mfcma_is_pressing(self, name))
        return false;
    for (int64_t i = 0; i < k; i++)
        normal_of(self, self->count)[i] = normal[i] / length;
    const double excess = (mfcma_inner(normal, self->wanted, k) - bound) / length;
    extend_root(self);
    self->pressing[self->count++] = (mfcma_half_space){name, length, excess};
    settle(self);
    return true;
}
