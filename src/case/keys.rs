//! The keys of each table, and the limits on what they hold. The reader and the JSON Schema both go by these.

use super::choices::{Exchange, Interpolation, Operator, Outside, Placement, Plain, Quadrature};
use crate::grid::{AXES, Geometry};
use crate::integrate::Method;
use Shape::{Boolean, Choice, Duration, Either, Formula, List, Named, Positive, Table, Text, Whole};
use strum::VariantNames;

pub(crate) const MAX_FILE_BYTES: usize = 4 << 20;
pub(super) const MAX_FIELDS: usize = 256;
pub(super) const MAX_CELLS: usize = 1 << 30;
/// MPI counts ranks in 32 bits.
pub(super) const MAX_RANKS: usize = i32::MAX as usize;
pub(super) const MAX_SNAPSHOTS: usize = 1_000_000;

pub(super) struct Key {
    pub name: &'static str,
    pub need: Need,
    pub shape: Shape,
    pub description: &'static str,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub(super) enum Need {
    Required,
    Optional,
    /// A table holds at most one of its alternatives.
    Alternative,
}

/// What a value looks like. Wherever a number is wanted, a formula will do.
pub(super) enum Shape {
    Text,
    Boolean,
    Formula,
    Positive,
    /// The least and the most.
    Whole(usize, usize),
    Duration,
    Choice(&'static [&'static str]),
    /// With its least and its greatest length.
    List(&'static Shape, usize, usize),
    Table(&'static [Key]),
    /// A table whose keys the user chooses.
    Named(&'static Shape),
    Either(&'static [Shape]),
}

const fn required(name: &'static str, shape: Shape, description: &'static str) -> Key {
    Key { name, need: Need::Required, shape, description }
}

const fn optional(name: &'static str, shape: Shape, description: &'static str) -> Key {
    Key { name, need: Need::Optional, shape, description }
}

const fn alternative(name: &'static str, shape: Shape, description: &'static str) -> Key {
    Key { name, need: Need::Alternative, shape, description }
}

const EXTENT: Shape = List(&Formula, 2, 2);
const CELLS: Shape = Whole(1, MAX_CELLS);
const RANKS: Shape = Whole(1, MAX_RANKS);
const VECTOR: Shape = Either(&[Formula, List(&Formula, 1, AXES)]);
const TENSOR: Shape = Either(&[Formula, List(&VECTOR, 1, AXES)]);
const END: Shape = Either(&[Choice(Plain::VARIANTS), Table(WALL)]);
const ENDS: Shape = Either(&[END, List(&END, 2, 2)]);

pub(super) const TOP: &[Key] = &[
    optional("title", Text, "A name for the case, shown in the log and in pictures."),
    optional("parameters", Named(&Formula), "Constants, or named formulas of x, y, z, t, the fields and each other."),
    optional("data", Named(&Table(DATA)), "Arrays and records in time, read from files, for use in any formula."),
    required("domain", Table(DOMAIN), "The extent of each axis, and its cells."),
    optional("boundary", Table(BOUNDARY), "What holds at the ends of each axis. Default: periodic."),
    required("fields", Named(&Table(FIELD)), "One table for each unknown, with the terms of its equation."),
    required("time", Table(TIME), "How far to go, and in what steps."),
    optional("scheme", Table(SCHEME), "How space is discretised."),
    optional("parallel", Table(PARALLEL), "How the ranks work together."),
    optional("output", Table(OUTPUT), "When and where to write."),
];

pub(super) const DATA: &[Key] = &[
    required("file", Text, "A CSV, NetCDF, HDF5, .npy, PNG or TIFF file; the path is relative to the case file."),
    optional("dataset", Text, "Which dataset of an HDF5 or NetCDF file to read."),
    optional("column", Text, "Which column of a table to read: its heading, or its number from 1."),
    optional("axes", Either(&[Text, List(&Text, 1, AXES + 1)]), "The array's axes in order, as in [\"t\", \"x\"]."),
    optional("coordinates", Named(&Either(&[Text, EXTENT])), "For an axis, its column or variable, or [first, last]."),
    optional("scale", Named(&Formula), "For an axis, the factor from the file's coordinates to the case's."),
    optional("offset", Named(&Formula), "For an axis, what is added to the file's coordinates after `scale`."),
    optional("time_unit", Duration, "The case's unit of time, into which dates are converted: \"1h\", for example."),
    optional("time_zero", Text, "The date at t = 0. Default: the file's first date, or the one that it counts from."),
    optional("placement", Choice(Placement::VARIANTS), "Place by the coordinates, or spread points or cells evenly."),
    optional(
        "interpolation",
        Choice(Interpolation::VARIANTS),
        "Default: nearest for whole numbers in cells, else linear.",
    ),
    optional("outside", Choice(Outside::VARIANTS), "What to do where the data do not reach. Default: refuse."),
    optional("missing", Either(&[Formula, List(&Formula, 0, usize::MAX)]), "The stored numbers that mark gaps."),
    optional("fill", Formula, "The value for gaps. Default: they are refused."),
    optional("separator", Text, "What separates the cells of a table. Default: found from the file."),
    optional("decimal", Text, "The decimal mark of a table, \".\" or \",\". The other one then marks thousands."),
    optional("skip", Whole(0, MAX_CELLS), "How many lines to skip at the top of a table."),
    optional("colors", Named(&Formula), "The value of each colour of an image, as in { \"#ff0000\" = 2 }."),
];

pub(super) const DOMAIN: &[Key] = &[
    required("x", EXTENT, "The low end and the high end of x."),
    optional("y", EXTENT, "The low end and the high end of y. Leave it out for 1D."),
    optional("z", EXTENT, "The low end and the high end of z. Leave it out for 1D and 2D."),
    required("cells", Either(&[CELLS, List(&CELLS, 1, AXES)]), "The cells along each axis, or one number for all."),
    optional("geometry", Choice(Geometry::VARIANTS), "In a round geometry, x is the radius. Default: cartesian."),
    optional("stretch", Table(STRETCH), "Uneven cells: for an axis, a formula of s that rises from 0 to 1."),
    optional("inside", Formula, "Solve only where this is not 0. Its outline may cut cells."),
    optional("units", Either(&[Text, Named(&Text)]), "The units of all axes, or of each, for files and pictures."),
    optional("long_name", Named(&Text), "For an axis, its name in files and pictures, as in { x = \"depth\" }."),
];

pub(super) const STRETCH: &[Key] = &[
    optional("x", Formula, "Point i lies this part of the way along x, where s = i/cells."),
    optional("y", Formula, "Point j lies this part of the way along y, where s = j/cells."),
    optional("z", Formula, "Point k lies this part of the way along z, where s = k/cells."),
];

pub(super) const BOUNDARY: &[Key] = &[
    optional("x", ENDS, "One condition for both ends of x, or a list of two: low, high."),
    optional("y", ENDS, "One condition for both ends of y, or a list of two: low, high."),
    optional("z", ENDS, "One condition for both ends of z, or a list of two: low, high."),
    optional("surface", END, "The condition on the outline of domain.inside. Default: no-flux."),
];

pub(super) const WALL: &[Key] = &[
    alternative("value", Formula, "The field's value on the wall."),
    alternative("inflow", Formula, "The total flux through the wall into the domain."),
    alternative("gradient", Formula, "The field's derivative along the outward normal."),
];

pub(super) const FIELD: &[Key] = &[
    alternative("initial", Formula, "The field at the start."),
    alternative("equals", Formula, "Makes it an auxiliary field, which has this value and no equation in time."),
    optional("capacity", Formula, "What multiplies u_t and the velocity term, such as ρc. Default: 1."),
    optional("diffusion", TENSOR, "A in ∇·(A ∇u): one formula, or a matrix by rows, as in [[A11, A12], [A21, A22]]."),
    optional("cross_diffusion", Named(&Formula), "For another field c, the B in a further term ∇·(B ∇c)."),
    optional("velocity", VECTOR, "v in u_t + v·∇u, with one component for each axis."),
    optional("flux", VECTOR, "F in u_t + ∇·F, with one component for each axis."),
    optional("source", Formula, "What is added to u_t: reactions and forcing."),
    optional("exact", Formula, "The exact solution, if it is known. Errors are then reported."),
    optional("absolute_tolerance", Formula, "Adaptive steps do not count errors below this, in the field's units."),
    optional("boundary", Table(BOUNDARY), "Overrides [boundary] for this field."),
    optional("units", Text, "The field's units, for files and pictures. Nothing is converted."),
    optional("long_name", Text, "The field's name in files and pictures."),
];

pub(super) const TIME: &[Key] = &[
    optional("start", Formula, "The time of the initial values. Default: 0."),
    required("end", Formula, "The time at which the run ends."),
    alternative("step", Positive, "A fixed step."),
    alternative("cfl", Positive, "A fixed step, as a multiple of the shortest side of a cell."),
    alternative("tolerance", Positive, "The error that adaptive steps aim for. Default: 1e-4."),
    optional("method", Choice(Method::VARIANTS), "The integrator."),
    optional("steady", Positive, "Stop when max |u_t| falls below this."),
    optional("wall_limit", Duration, "Write a snapshot and stop, resumable, after this long: \"23h\", for example."),
    optional("units", Text, "The units of the time, for files and pictures. Nothing is converted."),
    optional("long_name", Text, "The name of the time in files and pictures."),
];

pub(super) const SCHEME: &[Key] = &[
    optional("order", Whole(1, 3), "The order of accuracy. Default: 3."),
    optional(
        "operator",
        Choice(Operator::VARIANTS),
        "The local finite volumes, or one of the paper's. Default: chosen.",
    ),
    optional("quadrature", Choice(Quadrature::VARIANTS), "How the kernels are integrated; weno suits steep fronts."),
    optional("damping", Formula, "How strongly the shortest waves are damped; 0 is not at all."),
    optional("beta_diffusion", Positive, "β for diffusion. Default: chosen for the terms present."),
    optional("beta_transport", Positive, "β for transport. Default: chosen for the terms present."),
];

pub(super) const PARALLEL: &[Key] = &[
    optional(
        "grid",
        Either(&[Choice(&["auto"]), RANKS, List(&RANKS, 1, AXES)]),
        "The ranks along each axis, whose product is the number of ranks. Default: auto.",
    ),
    optional("exchange", Choice(Exchange::VARIANTS), "How lines that cross ranks are solved. Default: auto."),
];

pub(super) const OUTPUT: &[Key] = &[
    optional("directory", Text, "Where to write. Default: out/<case name>."),
    alternative("every", Positive, "The time between snapshots. The start and the end are always written."),
    alternative("times", Either(&[Formula, List(&Formula, 0, usize::MAX)]), "The times of the snapshots."),
    optional("compression", Either(&[Boolean, Whole(0, 9)]), "The deflate level of snapshots. Default: 0, none."),
    optional("restart_every", Duration, "The wall-clock time between restart points. Default: \"30m\"."),
    optional("restart_keep", Whole(1, 1000), "How many restart points to keep. Default: 2."),
    optional(
        "series",
        Named(&Formula),
        "Numbers to follow in history.csv, such as integral(u^2), at(u, 0.5) or inflow(u, x_low).",
    ),
];

pub(super) fn find<'a>(keys: &'a [Key], name: &str) -> Option<&'a Key> {
    keys.iter().find(|key| key.name == name)
}

/// The remedy for a key that is spelt correctly but is in the wrong table.
pub(super) fn belongs_elsewhere(name: &str) -> Option<String> {
    if find(TOP, name).is_some() {
        return Some(format!("`{name}` belongs at the top level of the file"));
    }
    TOP.iter().find_map(|table| {
        let (keys, member) = match table.shape {
            Table(keys) => (keys, ""),
            Named(&Table(keys)) => (keys, ".<name>"),
            _ => return None,
        };
        find(keys, name).map(|_| format!("`{name}` belongs under [{}{member}]", table.name))
    })
}
