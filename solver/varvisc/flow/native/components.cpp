// One scalar matrix, and its incomplete factors, applied to all components of a field in one pass.

extern "C" {
int MatCreateMAIJ(void *, Index, void **);
int MatHeaderReplace(void *, void **);
int MatSeqAIJGetArrayRead(void *, const double **);
int MatSeqAIJRestoreArrayRead(void *, const double **);

// petsc4py lacks this constructor.
int repeat(void *result, void *scalar, long components) {
  void *repeated;
  if (int error = MatCreateMAIJ(scalar, components, &repeated)) return error;
  return MatHeaderReplace(result, &repeated);
}

// ILU(0), as L D U with unit triangles. Those have no unit, so single precision holds them at any
// scale. `sources` has each entry's place in the matrix, and `row` is room for one row.
int factorise(void *matrix, long size, const Index *starts, const Index *diagonal, const Index *columns,
              const Index *sources, float *factors, double *pivots, double *row) {
  const double *values;
  if (int error = MatSeqAIJGetArrayRead(matrix, &values)) return error;
  for (long i = 0; i < size; ++i) {
    for (Index k = starts[i]; k < starts[i + 1]; ++k) row[columns[k]] = values[sources[k]];
    for (Index k = starts[i]; k < diagonal[i]; ++k) {
      const Index j = columns[k];
      const double entry = row[j];
      factors[k] = entry * pivots[j];
      // Fill-in lands on entries that are set again before they are read.
      for (Index m = diagonal[j] + 1; m < starts[j + 1]; ++m) row[columns[m]] -= entry * factors[m];
    }
    pivots[i] = 1 / row[i];
    for (Index k = diagonal[i] + 1; k < starts[i + 1]; ++k) factors[k] = row[columns[k]] * pivots[i];
  }
  return MatSeqAIJRestoreArrayRead(matrix, &values);
}

typedef double node __attribute__((vector_size(4 * sizeof(double)), aligned(sizeof(double))));

// Two sums, so that the processor need not wait for each addition.
static inline node product(Index k, Index end, const Index *columns, const float *factors, const node *x) {
  node even = {}, odd = {};
  for (; k + 1 < end; k += 2) {
    even += (double)factors[k] * x[columns[k]];
    odd += (double)factors[k + 1] * x[columns[k + 1]];
  }
  if (k < end) even += (double)factors[k] * x[columns[k]];
  return even + odd;
}

void substitute(long size, const Index *starts, const Index *diagonal, const Index *columns, const Index *order,
                const float *factors, const double *pivots, node *work, const double *given, double *result) {
  for (long i = 0; i < size; ++i) {
    const double *b = given + 3L * order[i];
    work[i] = node{b[0], b[1], b[2], 0} - product(starts[i], diagonal[i], columns, factors, work);
  }
  for (long i = size - 1; i >= 0; --i) {
    work[i] = pivots[i] * work[i] - product(diagonal[i] + 1, starts[i + 1], columns, factors, work);
    for (int c = 0; c < 3; ++c) result[3L * order[i] + c] = work[i][c];
  }
}
}
