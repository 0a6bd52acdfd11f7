/* The calls into hypre's structured multigrid. They are in C so that hypre's own headers decide its types and names. */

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

/* This rank holds the points from `start` up to `end`. The period of an axis between walls is 0. */
Pfmg *kernmpi_pfmg_new(const MPI_Comm *ranks, int axes, const int *start, const int *end, const int *periods) {
    static int has_started;
    if (!has_started) HYPRE_Init();
    has_started = 1;

    Pfmg *self = calloc(1, sizeof *self);
    if (!self) abort();
    HYPRE_Int periodic[3] = {0}, offset[3] = {0};
    self->ranks = *ranks;
    HYPRE_StructStencilCreate(axes, 1 + 2 * axes, &self->stencil);
    HYPRE_StructStencilSetElement(self->stencil, 0, offset);
    for (int axis = 0; axis < axes; axis++) {
        self->low[axis] = start[axis];
        self->high[axis] = end[axis] - 1;
        self->is_empty |= start[axis] == end[axis];
        periodic[axis] = periods[axis];
        for (int side = 0; side < 2; side++) {
            offset[axis] = 2 * side - 1;
            HYPRE_StructStencilSetElement(self->stencil, 1 + 2 * axis + side, offset);
        }
        offset[axis] = 0;
    }
    HYPRE_StructGridCreate(*ranks, axes, &self->grid);
    if (!self->is_empty) HYPRE_StructGridSetExtents(self->grid, self->low, self->high);
    HYPRE_StructGridSetPeriodic(self->grid, periodic);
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
