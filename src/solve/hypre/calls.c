/* The calls into hypre's multigrid. They are in C so that hypre's own headers decide its types and names. */

#include <HYPRE.h>
#include <HYPRE_parcsr_ls.h>
#include <HYPRE_struct_ls.h>
#include <stdlib.h>

#ifdef HYPRE_USING_GPU
#error "the arrays are in the host's memory"
#endif
#ifdef HYPRE_SEQUENTIAL
#error "hypre must be built with MPI"
#endif
_Static_assert(sizeof(HYPRE_Complex) == sizeof(double), "hypre must be built for real doubles");

/* Coarse grids keep the fine grid's stencil. That took no more cycles than Galerkin's at contrasts up to 1e6. The
   smoother takes the red points first both on the way down and up, which took 7% fewer than the symmetric order. */
enum { SAME_STENCIL = 1, RED_BLACK = 3 };

typedef struct {
    MPI_Comm ranks;
    HYPRE_Int low[3], high[3];
    int is_empty;
    HYPRE_StructGrid grid;
    HYPRE_StructStencil stencil;
    HYPRE_StructMatrix matrix;
    HYPRE_StructVector b, x;
    HYPRE_StructSolver solver;
} Pfmg;

const char *kernmpi_hypre_version(void) { return HYPRE_RELEASE_VERSION; }

static void *allocate(size_t count, size_t size) {
    static int has_started;
    if (!has_started) HYPRE_Init();
    has_started = 1;
    void *memory = calloc(count + 1, size);
    if (!memory) abort();
    return memory;
}

/* This rank holds the points from `start` up to `end`. */
Pfmg *kernmpi_pfmg_new(const MPI_Comm *ranks, int axes, const int *start, const int *end) {
    Pfmg *self = allocate(1, sizeof *self);
    HYPRE_Int offset[3] = {0};
    self->ranks = *ranks;
    HYPRE_StructStencilCreate(axes, 1 + 2 * axes, &self->stencil);
    HYPRE_StructStencilSetElement(self->stencil, 0, offset);
    for (int axis = 0; axis < axes; axis++) {
        self->low[axis] = start[axis];
        self->high[axis] = end[axis] - 1;
        self->is_empty |= start[axis] == end[axis];
        for (int side = 0; side < 2; side++) {
            offset[axis] = 2 * side - 1;
            HYPRE_StructStencilSetElement(self->stencil, 1 + 2 * axis + side, offset);
        }
        offset[axis] = 0;
    }
    HYPRE_StructGridCreate(*ranks, axes, &self->grid);
    if (!self->is_empty) HYPRE_StructGridSetExtents(self->grid, self->low, self->high);
    HYPRE_StructGridAssemble(self->grid);
    HYPRE_StructMatrixCreate(*ranks, self->grid, self->stencil, &self->matrix);
    HYPRE_StructMatrixInitialize(self->matrix);
    HYPRE_StructVector *vectors[] = {&self->b, &self->x};
    for (int index = 0; index < 2; index++) {
        HYPRE_StructVectorCreate(*ranks, self->grid, vectors[index]);
        HYPRE_StructVectorInitialize(*vectors[index]);
        HYPRE_StructVectorAssemble(*vectors[index]);
    }
    return self;
}

void kernmpi_pfmg_set_entry(Pfmg *self, int entry, double *values) {
    HYPRE_Int entries[] = {entry};
    if (!self->is_empty) HYPRE_StructMatrixSetBoxValues(self->matrix, self->low, self->high, 1, entries, values);
}

void kernmpi_pfmg_set_up(Pfmg *self) {
    HYPRE_StructMatrixAssemble(self->matrix);
    if (self->solver) HYPRE_StructPFMGDestroy(self->solver);
    HYPRE_StructPFMGCreate(self->ranks, &self->solver);
    HYPRE_StructPFMGSetMaxIter(self->solver, 1);
    HYPRE_StructPFMGSetTol(self->solver, 0);
    HYPRE_StructPFMGSetZeroGuess(self->solver);
    HYPRE_StructPFMGSetRAPType(self->solver, SAME_STENCIL);
    HYPRE_StructPFMGSetRelaxType(self->solver, RED_BLACK);
    HYPRE_StructPFMGSetSkipRelax(self->solver, 0);
    HYPRE_StructPFMGSetup(self->solver, self->matrix, self->b, self->x);
}

void kernmpi_pfmg_cycle(Pfmg *self, double *values) {
    if (!self->is_empty) HYPRE_StructVectorSetBoxValues(self->b, self->low, self->high, values);
    HYPRE_StructPFMGSolve(self->solver, self->matrix, self->b, self->x);
    if (!self->is_empty) HYPRE_StructVectorGetBoxValues(self->x, self->low, self->high, values);
}

void kernmpi_pfmg_free(Pfmg *self) {
    if (self->solver) HYPRE_StructPFMGDestroy(self->solver);
    HYPRE_StructVectorDestroy(self->x);
    HYPRE_StructVectorDestroy(self->b);
    HYPRE_StructMatrixDestroy(self->matrix);
    HYPRE_StructStencilDestroy(self->stencil);
    HYPRE_StructGridDestroy(self->grid);
    free(self);
}

/* The choices that hypre's manual recommends for diffusion: HMIS coarsening, and extended+i interpolation from at most
   four points, with a higher threshold of strength in 3D. The smoother is its default, l1 Gauss-Seidel. */
enum { HMIS = 10, EXTENDED_I = 6, INTERPOLATED_FROM = 4 };

typedef struct {
    HYPRE_Int rows;
    HYPRE_BigInt *numbers;
    HYPRE_IJMatrix matrix;
    HYPRE_IJVector b, x;
    HYPRE_ParCSRMatrix par_matrix;
    HYPRE_ParVector par_b, par_x;
    HYPRE_Solver solver;
} Amg;

/* This rank holds so many `rows` from `first` on. */
Amg *kernmpi_amg_new(const MPI_Comm *ranks, int axes, int first, int rows, const int *lengths, const int *columns,
                     const double *values) {
    Amg *self = allocate(1, sizeof *self);
    HYPRE_Int *sizes = allocate(rows, sizeof *sizes);
    size_t entries = 0;
    self->rows = rows;
    self->numbers = allocate(rows, sizeof *self->numbers);
    for (int row = 0; row < rows; row++) {
        self->numbers[row] = first + row;
        entries += sizes[row] = lengths[row];
    }
    HYPRE_BigInt *wide = allocate(entries, sizeof *wide), last = first + rows - 1;
    for (size_t entry = 0; entry < entries; entry++) wide[entry] = columns[entry];
    HYPRE_IJMatrixCreate(*ranks, first, last, first, last, &self->matrix);
    HYPRE_IJMatrixSetObjectType(self->matrix, HYPRE_PARCSR);
    HYPRE_IJMatrixSetRowSizes(self->matrix, sizes);
    HYPRE_IJMatrixInitialize(self->matrix);
    if (rows) HYPRE_IJMatrixSetValues(self->matrix, rows, sizes, self->numbers, wide, values);
    HYPRE_IJMatrixAssemble(self->matrix);
    HYPRE_IJMatrixGetObject(self->matrix, (void **)&self->par_matrix);
    free(wide);
    free(sizes);

    HYPRE_IJVector *vectors[] = {&self->b, &self->x};
    HYPRE_ParVector *objects[] = {&self->par_b, &self->par_x};
    for (int index = 0; index < 2; index++) {
        HYPRE_IJVectorCreate(*ranks, first, last, vectors[index]);
        HYPRE_IJVectorSetObjectType(*vectors[index], HYPRE_PARCSR);
        HYPRE_IJVectorInitialize(*vectors[index]);
        HYPRE_IJVectorAssemble(*vectors[index]);
        HYPRE_IJVectorGetObject(*vectors[index], (void **)objects[index]);
    }
    HYPRE_BoomerAMGCreate(&self->solver);
    HYPRE_BoomerAMGSetMaxIter(self->solver, 1);
    HYPRE_BoomerAMGSetTol(self->solver, 0);
    HYPRE_BoomerAMGSetCoarsenType(self->solver, HMIS);
    HYPRE_BoomerAMGSetInterpType(self->solver, EXTENDED_I);
    HYPRE_BoomerAMGSetPMaxElmts(self->solver, INTERPOLATED_FROM);
    HYPRE_BoomerAMGSetStrongThreshold(self->solver, axes == 3 ? 0.5 : 0.25);
    HYPRE_BoomerAMGSetup(self->solver, self->par_matrix, self->par_b, self->par_x);
    return self;
}

void kernmpi_amg_cycle(Amg *self, double *values) {
    if (self->rows) HYPRE_IJVectorSetValues(self->b, self->rows, self->numbers, values);
    HYPRE_ParVectorSetConstantValues(self->par_x, 0);
    HYPRE_BoomerAMGSolve(self->solver, self->par_matrix, self->par_b, self->par_x);
    if (self->rows) HYPRE_IJVectorGetValues(self->x, self->rows, self->numbers, values);
}

void kernmpi_amg_free(Amg *self) {
    HYPRE_BoomerAMGDestroy(self->solver);
    HYPRE_IJVectorDestroy(self->x);
    HYPRE_IJVectorDestroy(self->b);
    HYPRE_IJMatrixDestroy(self->matrix);
    free(self->numbers);
    free(self);
}
