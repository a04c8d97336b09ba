// Substitution with a unit lower triangle, stored in panels of WIDTH columns. A panel lists the rows
// in which it has entries, its own first, so that one index serves WIDTH entries.
enum { WIDTH = 8 };
typedef float Row[WIDTH];

extern "C" void forwards(long first, long end, const Index *starts, const Index *rows, const Row *entries, double *x) {
  for (long panel = first; panel < end; ++panel) {
    const Row *own = entries + starts[panel];
    double known[WIDTH];
    for (int r = 0; r < WIDTH; ++r) {
      known[r] = x[WIDTH * panel + r];
      for (int c = 0; c < r; ++c) known[r] -= own[r][c] * known[c];
      x[WIDTH * panel + r] = known[r];
    }
    for (Index k = starts[panel] + WIDTH; k < starts[panel + 1]; ++k) {
      double sum = 0;
      _Pragma("GCC unroll 1") for (int c = 0; c < WIDTH; ++c) sum += entries[k][c] * known[c];
      x[rows[k]] -= sum;
    }
  }
}

// With its transpose.
extern "C" void backwards(long end, const Index *starts, const Index *rows, const Row *entries, double *x) {
  for (long panel = end - 1; panel >= 0; --panel) {
    const Row *own = entries + starts[panel];
    double sums[WIDTH] = {};
    for (Index k = starts[panel + 1] - 1; k >= starts[panel] + WIDTH; --k)
      _Pragma("GCC unroll 1") for (int c = 0; c < WIDTH; ++c) sums[c] += entries[k][c] * x[rows[k]];
    for (int r = WIDTH - 1; r >= 0; --r) {
      const double found = x[WIDTH * panel + r] -= sums[r];
      for (int c = 0; c < r; ++c) sums[c] += own[r][c] * found;
    }
  }
}
