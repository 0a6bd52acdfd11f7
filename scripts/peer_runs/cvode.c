// The three problems by the method of lines: central differences in space, SUNDIALS CVODE in time.
//
// Usage: cvode PROBLEM CELLS ORDER METHOD RTOL ATOL KRYLOV
// Standard input holds doubles: the start, then for "channel" the tables A, A_x, shape and spreading.
// Standard output gets doubles: the CPU seconds of stepping, then the state at t = 1.
#include "cvode_vectors.h"

#include <cvode/cvode.h>
#include <math.h>
#include <nvector/nvector_serial.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sunlinsol/sunlinsol_spgmr.h>
#include <sunnonlinsol/sunnonlinsol_fixedpoint.h>
#include <time.h>

enum { MAX_REACH = 4, MAX_CELLS = 1024 };

// The weights of u(x + kh) for k = 0, 1, ..., by reach.
static const double FIRST[MAX_REACH][MAX_REACH + 1] = {
    {0, 1. / 2}, {0, 2. / 3, -1. / 12}, {0, 3. / 4, -3. / 20, 1. / 60}, {0, 4. / 5, -1. / 5, 4. / 105, -1. / 280}};
static const double SECOND[MAX_REACH][MAX_REACH + 1] = {{-2, 1},
                                                        {-5. / 2, 4. / 3, -1. / 12},
                                                        {-49. / 18, 3. / 2, -3. / 20, 1. / 90},
                                                        {-205. / 72, 8. / 5, -1. / 5, 8. / 315, -1. / 560}};

typedef struct {
    int cells, rows, size, reach, width, has_walls;
    double spacing;
    double *padded, *laplacian, *slope_x, *slope_y, *tables;
} Grid;

static void require(int condition, const char *complaint) {
    if (condition) return;
    fprintf(stderr, "cvode: %s\n", complaint);
    exit(1);
}

static double *zeros(int count) {
    double *values = calloc(count, sizeof(double));
    require(values != NULL, "out of memory");
    return values;
}

static double *row(const Grid *grid, int j) { return grid->padded + (j + grid->reach) * grid->width + grid->reach; }

// Fills row j from the polynomial through the rows inside it, which makes the stencils one-sided.
static void extrapolate(const Grid *grid, int j, int inwards) {
    int count = 2 * grid->reach + 1;
    double weight = -1, *ghost = row(grid, j);
    memset(ghost, 0, grid->cells * sizeof(double));
    for (int k = 1; k <= count; k++) {
        weight *= -(double)(count - k + 1) / k;
        const double *inner = row(grid, j + k * inwards);
        for (int i = 0; i < grid->cells; i++) ghost[i] += weight * inner[i];
    }
}

// The rows on the walls, -1 and `rows`, stay zero.
static void pad(const Grid *grid, const double *u) {
    int n = grid->cells, reach = grid->reach, beyond = grid->has_walls ? 0 : reach;
    for (int j = -beyond; j < grid->rows + beyond; j++) {
        double *line = memcpy(row(grid, j), u + (j + n) % n * n, n * sizeof(double));
        for (int k = 0; k < reach; k++) line[-1 - k] = line[n - 1 - k], line[n + k] = line[k];
    }
    for (int k = 1; grid->has_walls && k < reach; k++) {
        extrapolate(grid, -1 - k, 1);
        extrapolate(grid, grid->rows + k, -1);
    }
}

// Inlined with a constant reach, so that the stencil unrolls and the row vectorises.
static inline __attribute__((always_inline)) void apply_stencils(const Grid *grid, int reach, int wants_slopes) {
    const double *first = FIRST[reach - 1], *second = SECOND[reach - 1], scale = 1 / grid->spacing;
    const int n = grid->cells, width = grid->width;
    for (int j = 0; j < grid->rows; j++) {
        const double *u = row(grid, j);
        double *laplacian = grid->laplacian + j * n, *slope_x = grid->slope_x + j * n, *slope_y = grid->slope_y + j * n;
#pragma omp simd
        for (int i = 0; i < n; i++) {
            double sum = 2 * second[0] * u[i], along_x = 0, along_y = 0;
#pragma GCC unroll 4
            for (int k = 1; k <= reach; k++) {
                sum += second[k] * (u[i + k] + u[i - k] + u[i + k * width] + u[i - k * width]);
                along_x += first[k] * (u[i + k] - u[i - k]);
                along_y += first[k] * (u[i + k * width] - u[i - k * width]);
            }
            laplacian[i] = scale * scale * sum;
            if (wants_slopes) slope_x[i] = scale * along_x, slope_y[i] = scale * along_y;
        }
    }
}

static inline __attribute__((always_inline)) void differentiate(const Grid *grid, const double *u, int wants_slopes) {
    pad(grid, u);
    switch (grid->reach) {
    case 1: apply_stencils(grid, 1, wants_slopes); break;
    case 2: apply_stencils(grid, 2, wants_slopes); break;
    case 3: apply_stencils(grid, 3, wants_slopes); break;
    default: apply_stencils(grid, 4, wants_slopes);
    }
}

static int schnakenberg(double time, N_Vector state, N_Vector rate, void *data) {
    (void)time;
    const Grid *grid = data;
    const double *a = N_VGetArrayPointer(state), *h = a + grid->size;
    double *a_t = N_VGetArrayPointer(rate), *h_t = a_t + grid->size;
    differentiate(grid, a, 0);
    for (int p = 0; p < grid->size; p++) a_t[p] = 0.05 * grid->laplacian[p] + 100 * (0.1305 - a[p] + a[p] * a[p] * h[p]);
    differentiate(grid, h, 0);
    for (int p = 0; p < grid->size; p++) h_t[p] = grid->laplacian[p] + 100 * (0.7695 - a[p] * a[p] * h[p]);
    return 0;
}

static int wave(double time, N_Vector state, N_Vector rate, void *data) {
    const Grid *grid = data;
    const double *u = N_VGetArrayPointer(state);
    double *u_t = N_VGetArrayPointer(rate), forcing[2 * MAX_CELLS];
    const int n = grid->cells;
    for (int k = 0; k < n; k++) {
        double sine = sin(k * grid->spacing - time), cosine = cos(k * grid->spacing - time);
        forcing[k] = forcing[k + n] = 0.5 + sine * (2 + 1.25 * sine) + cosine * (1 + sine) / 2;
    }
    differentiate(grid, u, 1);
    for (int j = 0; j < n; j++)
        for (int i = 0; i < n; i++) {
            int p = j * n + i;
            double u_x = grid->slope_x[p], u_y = grid->slope_y[p];
            u_t[p] = u[p] * (grid->laplacian[p] - u_x - u_y - u[p]) + u_x * u_x + u_y * u_y + forcing[i + j];
        }
    return 0;
}

static int channel(double time, N_Vector state, N_Vector rate, void *data) {
    const Grid *grid = data;
    const double *a = grid->tables, *slope = a + grid->size, *shape = slope + grid->size, *spreading = shape + grid->size;
    double *u_t = N_VGetArrayPointer(rate), sine = sin(2 * time), cosine = cos(2 * time);
    differentiate(grid, N_VGetArrayPointer(state), 1);
    for (int p = 0; p < grid->size; p++)
        u_t[p] = a[p] * grid->laplacian[p] + slope[p] * (grid->slope_x[p] + grid->slope_y[p]) - 2 * sine * shape[p] -
                 cosine * spreading[p];
    return 0;
}

static Grid new_grid(int cells, int reach, double side, int has_walls) {
    require(reach >= 1 && reach <= MAX_REACH, "the order must be 2, 4, 6 or 8");
    require(cells >= 2 * reach && cells <= MAX_CELLS, "too few cells for this order, or more than 1024");
    Grid grid = {.cells = cells, .rows = cells - has_walls, .reach = reach, .has_walls = has_walls};
    grid.size = grid.rows * cells, grid.width = cells + 2 * reach, grid.spacing = side / cells;
    grid.padded = zeros(grid.width * grid.width), grid.tables = zeros(4 * grid.size);
    grid.laplacian = zeros(grid.size), grid.slope_x = zeros(grid.size), grid.slope_y = zeros(grid.size);
    return grid;
}

int main(int count, char **arguments) {
    require(count == 8, "usage: cvode schnakenberg|wave|channel CELLS ORDER bdf|adams RTOL ATOL KRYLOV");
    CVRhsFn rate = !strcmp(arguments[1], "wave") ? wave : !strcmp(arguments[1], "channel") ? channel : schnakenberg;
    Grid grid = new_grid(atoi(arguments[2]), atoi(arguments[3]) / 2, rate == schnakenberg ? 1 : 2 * M_PI, rate == channel);
    size_t unknowns = (rate == schnakenberg ? 2 : 1) * grid.size, tabled = rate == channel ? 4 * grid.size : 0;
    int krylov = atoi(arguments[7]);

    SUNContext context;
    require(!SUNContext_Create(0, &context), "no context");
    N_Vector state = N_VNew_Serial(unknowns, context);
    require(fread(N_VGetArrayPointer(state), sizeof(double), unknowns, stdin) == unknowns, "the start is short");
    require(fread(grid.tables, sizeof(double), tabled, stdin) == tabled, "the tables are short");
    use_optimised_operations(state);

    void *cvode = CVodeCreate(strcmp(arguments[4], "adams") ? CV_BDF : CV_ADAMS, context);
    int failed = CVodeInit(cvode, rate, 0, state) || CVodeSetUserData(cvode, &grid) ||
                 CVodeSStolerances(cvode, atof(arguments[5]), atof(arguments[6])) || CVodeSetMaxNumSteps(cvode, -1) ||
                 CVodeSetStopTime(cvode, 1) ||
                 (krylov ? CVodeSetLinearSolver(cvode, SUNLinSol_SPGMR(state, SUN_PREC_NONE, krylov, context), NULL)
                         : CVodeSetNonlinearSolver(cvode, SUNNonlinSol_FixedPoint(state, 0, context)));
    require(!failed, "the set-up failed");

    double reached;
    clock_t start = clock();
    require(CVode(cvode, 1, state, &reached, CV_NORMAL) >= 0, "the solve failed");
    double seconds = (double)(clock() - start) / CLOCKS_PER_SEC;
    fwrite(&seconds, sizeof(double), 1, stdout);
    fwrite(N_VGetArrayPointer(state), sizeof(double), unknowns, stdout);
    return 0;
}
