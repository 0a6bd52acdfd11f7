// Debian compiles SUNDIALS without optimisation, and CVODE spends most of its time in vector operations.
// These replace the busy ones, so that it is timed as a tuned build would run.
#include <math.h>
#include <nvector/nvector_serial.h>

// The output may be one of the inputs, but no iteration depends on another.
#define FILL(vector, value)                                                                                            \
    double *out = NV_DATA_S(vector);                                                                                   \
    const sunindextype length = NV_LENGTH_S(vector);                                                                   \
    _Pragma("omp simd") for (sunindextype i = 0; i < length; i++) out[i] = (value)

static void linear_sum(double a, N_Vector x, double b, N_Vector y, N_Vector z) {
    const double *p = NV_DATA_S(x), *q = NV_DATA_S(y);
    FILL(z, a * p[i] + b * q[i]);
}

static void product(N_Vector x, N_Vector y, N_Vector z) {
    const double *p = NV_DATA_S(x), *q = NV_DATA_S(y);
    FILL(z, p[i] * q[i]);
}

static void quotient(N_Vector x, N_Vector y, N_Vector z) {
    const double *p = NV_DATA_S(x), *q = NV_DATA_S(y);
    FILL(z, p[i] / q[i]);
}

static void constant(double c, N_Vector z) { FILL(z, c); }

static void scaled(double c, N_Vector x, N_Vector z) {
    const double *p = NV_DATA_S(x);
    FILL(z, c * p[i]);
}

static void shifted(N_Vector x, double c, N_Vector z) {
    const double *p = NV_DATA_S(x);
    FILL(z, p[i] + c);
}

static void magnitude(N_Vector x, N_Vector z) {
    const double *p = NV_DATA_S(x);
    FILL(z, fabs(p[i]));
}

static void reciprocal(N_Vector x, N_Vector z) {
    const double *p = NV_DATA_S(x);
    FILL(z, 1 / p[i]);
}

static double dot(N_Vector x, N_Vector y) {
    const double *p = NV_DATA_S(x), *q = NV_DATA_S(y);
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (sunindextype i = 0; i < NV_LENGTH_S(x); i++) sum += p[i] * q[i];
    return sum;
}

static double weighted_norm(N_Vector x, N_Vector weights) {
    const double *p = NV_DATA_S(x), *w = NV_DATA_S(weights);
    double sum = 0;
#pragma omp simd reduction(+ : sum)
    for (sunindextype i = 0; i < NV_LENGTH_S(x); i++) sum += p[i] * w[i] * p[i] * w[i];
    return sqrt(sum / NV_LENGTH_S(x));
}

// Clones inherit the operations.
static void use_optimised_operations(N_Vector vector) {
    N_Vector_Ops ops = vector->ops;
    ops->nvlinearsum = linear_sum, ops->nvprod = product, ops->nvdiv = quotient;
    ops->nvconst = constant, ops->nvscale = scaled, ops->nvaddconst = shifted;
    ops->nvabs = magnitude, ops->nvinv = reciprocal;
    ops->nvdotprod = dot, ops->nvwrmsnorm = weighted_norm;
}
