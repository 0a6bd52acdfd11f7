// The stiff problems by two-point finite volumes and CVODE's BDF, with exact Jacobians.
//
// Usage: cvode PROBLEM COLUMNS ROWS band|galerkin|red-black|every-level TOLERANCE TIME...
// Standard input holds doubles: the start, and then, but for "traps", the weights to the west, east, south and north.
// Standard output gets doubles: the state at each time, and then the CPU seconds of stepping.
#include "../cvode_vectors.h"

#include <HYPRE_struct_ls.h>
#include <cvode/cvode.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sunlinsol/sunlinsol_band.h>
#include <sunlinsol/sunlinsol_spgmr.h>
#include <sunmatrix/sunmatrix_band.h>
#include <time.h>

enum { KRYLOV_VECTORS = 10, MOST_STEPS = 5000 };
static const double FOIL = 1e-4, SITES = 6.3e25;

static int columns, rows, size, is_traps, is_nonlinear, is_galerkin, skips_levels, offsets[4];
// The potential Φ has a spare row at each end.
static double *weights[4], *potential, *entries, *slopes, *adjusted, last_gamma;
static HYPRE_Int low[2], high[2];
static HYPRE_StructMatrix matrix;
static HYPRE_StructVector given, found;
static HYPRE_StructSolver pfmg;

static void require(int condition, const char *complaint) {
    if (!condition) fprintf(stderr, "cvode: %s\n", complaint), exit(1);
}

static void apply_weights(double *restrict out) {
    const double *restrict p = potential, *w = weights[0], *e = weights[1], *s = weights[2], *n = weights[3];
    for (int i = 0; i < size; i++)
        out[i] = w[i] * (p[i - 1] - p[i]) + e[i] * (p[i + 1] - p[i]) + s[i] * (p[i - columns] - p[i]) +
                 n[i] * (p[i + columns] - p[i]);
}

static int diffusion(double time, N_Vector state, N_Vector rate, void *) {
    const double *u = NV_DATA_S(state), cubic = is_nonlinear / 3.0;
    double *u_t = NV_DATA_S(rate);
    for (int i = 0; i < size; i++) potential[i] = u[i] + cubic * u[i] * u[i] * u[i];
    apply_weights(u_t);
    for (int j = 0; is_nonlinear && j < rows; j++)
        for (int i = 0; i < columns; i += j == 0 || j == rows - 1 ? 1 : columns - 1)
            u_t[j * columns + i] = 3 * cos((i + 2.0 * j) / (columns - 1) + 3 * time);
    return 0;
}

static int times_jacobian(N_Vector vector, N_Vector product, double, N_Vector state, N_Vector, void *, N_Vector) {
    const double *u = NV_DATA_S(state), *v = NV_DATA_S(vector);
    for (int i = 0; i < size; i++) potential[i] = (1 + is_nonlinear * u[i] * u[i]) * v[i];
    apply_weights(NV_DATA_S(product));
    return 0;
}

// Gives the row of I − γJ at a point: the centre, and then the four neighbours.
static void fill_row(const double *u, double gamma, int i, double *row) {
    row[0] = 1;
    for (int side = 0; side < 4; side++) {
        double weight = gamma * weights[side][i], beside = weight ? u[i + offsets[side]] : 0;
        row[0] += weight * (1 + is_nonlinear * u[i] * u[i]);
        row[1 + side] = -weight * (1 + is_nonlinear * beside * beside);
    }
}

typedef struct {
    double spreading, capture, release;
} Rates;

static Rates rates_at(double time) {
    double energy = 8.617e-5 * (300 + 50.0 / 60 * time), d = 1.6e-7 * exp(-0.28 / energy), h = FOIL / (columns - 1);
    return (Rates){d / (h * h), d * SITES / (1.1e-10 * 1.1e-10 * 6 * 6.3e28), 1e13 * exp(-1.15 / energy)};
}

static int traps(double time, N_Vector state, N_Vector rate, void *) {
    const double *u = NV_DATA_S(state);
    double *u_t = NV_DATA_S(rate);
    Rates k = rates_at(time);
    for (int i = 0; i < size; i += 2) {
        u_t[i + 1] = k.capture * u[i] * (1 - u[i + 1]) - k.release * u[i + 1];
        u_t[i] = i == 0 || i == size - 2 ? 0 : k.spreading * (u[i - 2] - 2 * u[i] + u[i + 2]) - u_t[i + 1];
    }
    return 0;
}

static int fill_band(double time, N_Vector state, N_Vector, SUNMatrix band, int, int *is_fresh, double gamma, void *,
                     N_Vector, N_Vector, N_Vector) {
    const double *u = NV_DATA_S(state);
    Rates k = rates_at(time);
    memset(SM_DATA_B(band), 0, SM_LDATA_B(band) * sizeof(double));
    for (int i = 0; is_traps && i < size; i += 2) {
        double by_free = gamma * k.capture * (1 - u[i + 1]), by_trapped = -gamma * (k.capture * u[i] + k.release);
        SM_ELEMENT_B(band, i + 1, i) = -by_free, SM_ELEMENT_B(band, i + 1, i + 1) = 1 - by_trapped;
        SM_ELEMENT_B(band, i, i) = 1;
        if (i == 0 || i == size - 2) continue;
        SM_ELEMENT_B(band, i, i) += by_free + 2 * gamma * k.spreading, SM_ELEMENT_B(band, i, i + 1) = by_trapped;
        SM_ELEMENT_B(band, i, i - 2) = SM_ELEMENT_B(band, i, i + 2) = -gamma * k.spreading;
    }
    for (int i = 0; !is_traps && i < size; i++) {
        double row[5];
        fill_row(u, gamma, i, row);
        SM_ELEMENT_B(band, i, i) = row[0];
        for (int side = 0; side < 4; side++)
            if (row[1 + side]) SM_ELEMENT_B(band, i, i + offsets[side]) = row[1 + side];
    }
    *is_fresh = 1;
    return 0;
}

// Debian's band solver is not optimised either. These matrices need no pivoting.
static int factor_band(SUNLinearSolver, SUNMatrix band) {
    for (int j = 0; j < size; j++) {
        double *column = SM_COLUMN_B(band, j);
        int reach = fmin(SM_LBAND_B(band), size - 1 - j);
        column[0] = 1 / column[0];
        for (int i = 1; i <= reach; i++) column[i] *= column[0];
        for (int k = 1; k <= reach; k++) {
            double *restrict later = SM_COLUMN_B(band, j + k) - k, factor = later[0];
            for (int i = 1; i <= reach; i++) later[i] -= factor * column[i];
        }
    }
    return 0;
}

static int solve_band(SUNLinearSolver, SUNMatrix band, N_Vector solution, N_Vector b, double) {
    double *restrict x = memcpy(NV_DATA_S(solution), NV_DATA_S(b), size * sizeof(double));
    const int width = SM_LBAND_B(band);
    for (int j = 0; j < size; j++) {
        const double *column = SM_COLUMN_B(band, j), value = x[j];
        for (int i = 1; i <= (j + width < size ? width : size - 1 - j); i++) x[j + i] -= value * column[i];
    }
    for (int j = size - 1; j >= 0; j--) {
        const double *column = SM_COLUMN_B(band, j), value = x[j] *= column[0];
        for (int i = j < width ? -j : -width; i < 0; i++) x[j + i] -= value * column[i];
    }
    return 0;
}

static void start_hypre(void) {
    HYPRE_Int places[5][2] = {{0, 0}, {-1, 0}, {1, 0}, {0, -1}, {0, 1}};
    HYPRE_StructGrid grid;
    HYPRE_StructStencil stencil;
    MPI_Init(NULL, NULL), HYPRE_Init();
    high[0] = columns - 1, high[1] = rows - 1;
    HYPRE_StructGridCreate(MPI_COMM_SELF, 2, &grid), HYPRE_StructGridSetExtents(grid, low, high);
    HYPRE_StructGridAssemble(grid), HYPRE_StructStencilCreate(2, 5, &stencil);
    for (int entry = 0; entry < 5; entry++) HYPRE_StructStencilSetElement(stencil, entry, places[entry]);
    HYPRE_StructMatrixCreate(MPI_COMM_SELF, grid, stencil, &matrix), HYPRE_StructMatrixInitialize(matrix);
    HYPRE_StructVectorCreate(MPI_COMM_SELF, grid, &given), HYPRE_StructVectorInitialize(given);
    HYPRE_StructVectorCreate(MPI_COMM_SELF, grid, &found), HYPRE_StructVectorInitialize(found);
}

static int is_on_a_wall(int i) { return !weights[0][i] && !weights[1][i]; }

// PFMG is at its best on a symmetric matrix. So its unknown is the change in Φ, and the walls' values are eliminated.
static int set_up_pfmg(double, N_Vector state, N_Vector, int, int *is_fresh, double gamma, void *) {
    HYPRE_Int all[] = {0, 1, 2, 3, 4};
    const double *u = NV_DATA_S(state);
    last_gamma = gamma;
    for (int i = 0; i < size; i++) {
        double *row = entries + 5 * i;
        row[0] = slopes[i] = 1 / (1 + is_nonlinear * u[i] * u[i]);
        for (int side = 0; side < 4; side++) {
            double weight = gamma * weights[side][i];
            row[0] += weight, row[1 + side] = weight && !is_on_a_wall(i + offsets[side]) ? -weight : 0;
        }
    }
    HYPRE_StructMatrixSetBoxValues(matrix, low, high, 5, all, entries), HYPRE_StructMatrixAssemble(matrix);
    if (pfmg) HYPRE_StructPFMGDestroy(pfmg);
    HYPRE_StructPFMGCreate(MPI_COMM_SELF, &pfmg), HYPRE_StructPFMGSetZeroGuess(pfmg);
    HYPRE_StructPFMGSetMaxIter(pfmg, 1), HYPRE_StructPFMGSetTol(pfmg, 0);
    HYPRE_StructPFMGSetRAPType(pfmg, !is_galerkin), HYPRE_StructPFMGSetRelaxType(pfmg, is_galerkin ? 1 : 3);
    HYPRE_StructPFMGSetSkipRelax(pfmg, skips_levels);
    HYPRE_StructPFMGSetup(pfmg, matrix, given, found);
    *is_fresh = 1;
    return 0;
}

// Returns the right-hand side with what the walls that move give to their neighbours.
static double *with_walls(const double *r) {
    memcpy(adjusted, r, size * sizeof(double));
    for (int k = 1; k < columns - 1; k++) {
        int walls[] = {k * columns, (k + 1) * columns - 1, k, size - columns + k};
        for (int side = 0; side < 4; side++) {
            int inner = walls[side] - offsets[side];
            adjusted[inner] += last_gamma * weights[side][inner] * r[walls[side]] / slopes[walls[side]];
        }
    }
    return adjusted;
}

static int cycle_pfmg(double, N_Vector, N_Vector, N_Vector r, N_Vector z, double, double, int, void *) {
    double *out = NV_DATA_S(z);
    HYPRE_StructVectorSetBoxValues(given, low, high, is_nonlinear ? with_walls(NV_DATA_S(r)) : NV_DATA_S(r));
    HYPRE_StructPFMGSolve(pfmg, matrix, given, found);
    HYPRE_StructVectorGetBoxValues(found, low, high, out);
    if (is_nonlinear)
        for (int i = 0; i < size; i++) out[i] *= slopes[i];
    return 0;
}

static int choose_linear_solver(void *cvode, const char *name, N_Vector state, SUNContext context) {
    if (strcmp(name, "band")) {
        is_galerkin = !strcmp(name, "galerkin"), skips_levels = strcmp(name, "every-level") != 0;
        start_hypre();
        return CVodeSetLinearSolver(cvode, SUNLinSol_SPGMR(state, SUN_PREC_LEFT, KRYLOV_VECTORS, context), NULL) ||
               CVodeSetPreconditioner(cvode, set_up_pfmg, cycle_pfmg) || CVodeSetJacTimes(cvode, NULL, times_jacobian);
    }
    int width = is_traps ? 2 : rows == 1 ? 1 : columns;
    SUNMatrix band = SUNBandMatrix(size, width, width, context);
    SUNLinearSolver solver = SUNLinSol_Band(state, band, context);
    solver->ops->setup = factor_band, solver->ops->solve = solve_band;
    return CVodeSetLinearSolver(cvode, solver, band) || CVodeSetLinSysFn(cvode, fill_band);
}

int main(int count, char **arguments) {
    require(count > 6, "usage: cvode PROBLEM COLUMNS ROWS band|galerkin|red-black|every-level TOLERANCE TIME...");
    is_traps = !strcmp(arguments[1], "traps"), is_nonlinear = !strcmp(arguments[1], "moving_walls");
    columns = atoi(arguments[2]), rows = atoi(arguments[3]), size = (1 + is_traps) * columns * rows;
    offsets[0] = -1, offsets[1] = 1, offsets[2] = -columns, offsets[3] = columns;
    double *memory = calloc(12 * (size_t)size + 2 * columns, sizeof(double)), tolerance = atof(arguments[5]), reached;
    SUNContext context;
    require(memory && !SUNContext_Create(0, &context), "out of memory");
    for (int side = 0; side < 4; side++) weights[side] = memory + side * size;
    entries = memory + 4 * size, slopes = memory + 9 * size, adjusted = memory + 10 * size;
    potential = memory + 11 * size + columns;
    N_Vector state = N_VNew_Serial(size, context);
    size_t tabled = is_traps ? 0 : 4 * size;
    require(fread(NV_DATA_S(state), sizeof(double), size, stdin) == (size_t)size, "the start is short");
    require(fread(memory, sizeof(double), tabled, stdin) == tabled, "the weights are short");
    use_optimised_operations(state);

    void *cvode = CVodeCreate(CV_BDF, context);
    int failed = CVodeInit(cvode, is_traps ? traps : diffusion, 0, state) || CVodeSetMaxNumSteps(cvode, MOST_STEPS) ||
                 CVodeSStolerances(cvode, tolerance, tolerance) ||
                 choose_linear_solver(cvode, arguments[4], state, context);
    require(!failed, "the set-up failed");
    double seconds = 0;
    for (int index = 6; index < count; index++) {
        clock_t start = clock();
        require(CVode(cvode, atof(arguments[index]), state, &reached, CV_NORMAL) >= 0, "the solve failed");
        seconds += (double)(clock() - start) / CLOCKS_PER_SEC;
        fwrite(NV_DATA_S(state), sizeof(double), size, stdout);
    }
    fwrite(&seconds, sizeof(double), 1, stdout);
    return matrix ? MPI_Finalize() : 0;
}
