// Solve with L D Lᵀ in place. Column j of L, below its unit diagonal, is made of the runs from
// `first[j]` on, each a row and a length, so that the loops over its entries read no indices.
extern "C" void substitute(long size, const Index *first, const Index *runs, const float *entries,
                           const double *pivots, double *__restrict x) {
  for (long j = 0; j < size; ++j) {
    const double known = x[j];
    for (const Index *run = runs + 2 * first[j]; run < runs + 2 * first[j + 1]; run += 2) {
      for (Index k = 0; k < run[1]; ++k) x[run[0] + k] -= known * entries[k];
      entries += run[1];
    }
  }
  for (long j = size - 1; j >= 0; --j) {
    double sum = 0;
    for (const Index *run = runs + 2 * first[j + 1]; run > runs + 2 * first[j];) {
      run -= 2;
      entries -= run[1];
      for (Index k = 0; k < run[1]; ++k) sum += x[run[0] + k] * entries[k];
    }
    x[j] = x[j] / pivots[j] - sum;
  }
}
