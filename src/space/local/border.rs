//! The flow into the domain through a wall or the surface, for every field whose value is not prescribed there.

use super::averages::materials;
use super::nodes::Nodes;
use super::outline::{Outline, Patch};
use super::sites::{Site, SiteEvaluator};
use super::tracer::{Tracer, is_a_coordinate};
use crate::case::{Boundary, Field, Variable, fields_in};
use crate::expr::{Graph, Id, switch_code};
use crate::grid::{AXES, PaddedArray, PaddedBox, Side};

/// The formulas on a border have the normal, the distance and each field's gradient as inputs of their own.
const DISTANCE: usize = AXES;
const GRADIENTS: usize = AXES + 1;

pub(super) struct Border {
    /// This is the wall, or nothing for the surface.
    pub side: Option<Side>,
    pub patches: Vec<Patch>,
    /// Each field may have the numbers of two formulas: its inflow, and what a velocity carries in.
    formulas: Vec<[Option<usize>; 2]>,
    values: SiteEvaluator,
    /// These are the row and the column of each derivative of those two.
    pub entries: Vec<[usize; 2]>,
    slopes: SiteEvaluator,
}

impl Border {
    /// Returns the borders through which anything flows. `diffusions` are the tensors as they are applied, and the
    /// carried term of a field is multiplied by its `carriers` formula.
    pub fn all(
        nodes: &mut Nodes,
        outline: Option<&Outline>,
        diffusions: &[Vec<Vec<Id>>],
        carriers: &[Id],
    ) -> Vec<Self> {
        let case = nodes.case.clone();
        let walls = (0..case.grid.dimensions())
            .filter(|&axis| case.grid.axis(axis).walls)
            .flat_map(|axis| [Some([axis, 0]), Some([axis, 1])]);
        let border = |side: Option<Side>| {
            let mut condition = Condition::new(&mut nodes.graph, &case.fields, side);
            let pairs: Vec<[Id; 2]> = (0..case.fields.len())
                .map(|field| condition.formulas(field, &diffusions[field], carriers[field]))
                .collect();
            let (mut list, mut entries, mut slopes) = (Vec::new(), Vec::new(), Vec::new());
            let mut number = |id: Id| (!nodes.graph.is_zero(id)).then(|| (list.len(), list.push(id)).0);
            let formulas = pairs.iter().map(|pair| pair.map(&mut number)).collect();
            for (row, pair) in pairs.iter().enumerate() {
                let both = nodes.graph.combine("a + b", pair);
                for column in fields_in(&nodes.graph, both) {
                    entries.push([row, column]);
                    slopes.extend(pair.map(|formula| nodes.slope(formula, column)));
                }
            }
            let patches = match side {
                Some(side) => wall_patches(nodes, outline, side),
                None => outline.map_or(Vec::new(), |outline| outline.patches.clone()),
            };
            let sites: Vec<Site> = patches.iter().map(|patch| patch.site).collect();
            let [values, slopes] =
                [&list, &slopes].map(|formulas| SiteEvaluator::new(&nodes.inputs, &nodes.graph, formulas, &sites));
            (!list.is_empty()).then_some(Self { side, patches, formulas, values, entries, slopes })
        };
        walls.chain(outline.map(|_| None)).filter_map(border).collect()
    }

    pub fn evaluate(&mut self, nodes: &Nodes, outline: Option<&Outline>) {
        self.values.evaluate(nodes.time, |variable, patch| input(nodes, outline, &self.patches[patch], variable));
    }

    pub fn evaluate_slopes(&mut self, nodes: &Nodes, outline: Option<&Outline>) {
        self.slopes.evaluate(nodes.time, |variable, patch| input(nodes, outline, &self.patches[patch], variable));
    }

    /// Returns a field's mean inflow over the patches of a point on a wall.
    pub fn inflow_at(&self, field: usize, place: usize) -> f64 {
        let Some(formula) = self.formulas[field][0] else { return 0.0 };
        let first = self.patches.partition_point(|patch| patch.place < place);
        let patches = self.patches[first..].iter().take_while(|patch| patch.place == place);
        patches.zip(&self.values.result(formula)[first..]).map(|(patch, inflow)| patch.share * inflow).sum()
    }

    pub fn add_to(&self, field: usize, [divergence, carried]: [&mut PaddedArray; 2]) {
        let [inflow, slope] =
            self.formulas[field].map(|formula| formula.map_or(&[][..], |formula| self.values.result(formula)));
        self.patches.iter().zip(inflow).for_each(|(patch, inflow)| divergence[patch.place] += patch.weight * inflow);
        self.patches.iter().zip(slope).for_each(|(patch, value)| carried[patch.place] += patch.share * value);
    }

    /// Returns the derivatives of the two terms that [`Self::add_to`] adds, for one entry and one patch.
    pub fn slopes(&self, entry: usize, patch: usize) -> [f64; 2] {
        let [inflow, carried] = [0, 1].map(|term| self.slopes.result(2 * entry + term)[patch]);
        let Patch { weight, share, .. } = self.patches[patch];
        [weight * inflow, share * carried].map(|slope| if slope.is_finite() { slope } else { 0.0 })
    }
}

/// Where a condition jumps within a point's part of the wall, as at the edge of a heater, each side has its own patch.
fn wall_patches(nodes: &mut Nodes, outline: Option<&Outline>, side @ [axis, end]: Side) -> Vec<Patch> {
    let conditions = nodes.case.fields.iter().filter_map(|field| field.walls[axis].as_ref().map(|walls| &walls[end]));
    let flows = conditions.filter(|wall| !matches!(wall, Boundary::Dirichlet(_))).filter_map(Boundary::formula);
    let flows: Vec<Id> = flows.map(|formula| formula.id).collect();
    let code = switch_code(&mut nodes.graph, &flows, is_a_coordinate, |slot| !Variable::in_slot(slot).is_position());
    let mut tracer = nodes.graph.value(code).is_none().then(|| Tracer::new(nodes, code));
    let (layout, mut normal, mut patches) = (nodes.layout(), [0.0; AXES], Vec::new());
    normal[axis] = [-1.0, 1.0][end];
    for point in PaddedBox::points(layout.wall(side)).filter(|&point| nodes.inputs.is_active(layout.place(point))) {
        let (place, metric) = (layout.place(point), nodes.case.grid.metric(axis).at(point[axis]));
        let fraction = outline.and_then(|outline| outline.wall_fractions.get(&(side, place))).unwrap_or(&1.0);
        let parts = tracer.as_mut().map(|tracer| materials(nodes, tracer, point, Some(axis)));
        let parts = parts.filter(|parts| parts.len() > 1).unwrap_or_else(|| vec![(Site::point(point), 1.0)]);
        let (whole, weight) =
            (parts.iter().map(|part| part.1).sum::<f64>(), fraction * metric.point_area / metric.volume);
        patches.extend(parts.into_iter().map(|(site, area)| {
            let share = area / whole;
            Patch { place, site, weight: share * weight, share, normal, distance: 0.0 }
        }));
    }
    patches
}

fn input(nodes: &Nodes, outline: Option<&Outline>, patch: &Patch, variable: Variable) -> f64 {
    match (variable, variable.as_extra()) {
        (Variable::Field(field), _) => nodes.inputs.fields[field][patch.place],
        (_, Some(axis @ ..DISTANCE)) => patch.normal[axis],
        (_, Some(DISTANCE)) => patch.distance,
        (_, Some(number)) => {
            derivative(nodes, outline, (number - GRADIENTS) / AXES, patch.place, (number - GRADIENTS) % AXES)
        }
        _ => unreachable!("a site evaluator knows the rest"),
    }
}

/// Returns the derivative of a field at a point: of fourth order, or else from the neighbours inside the shape.
fn derivative(nodes: &Nodes, outline: Option<&Outline>, field: usize, place: usize, axis: usize) -> f64 {
    let (stride, index) = (nodes.layout().strides[axis], nodes.layout().indices(place)[axis]);
    let (u, metric) = (
        |by: isize| nodes.inputs.fields[field][place.wrapping_add_signed(by * stride as isize)],
        nodes.case.grid.metric(axis),
    );
    let is_wide = |face: isize| {
        metric.at(index + face).is_regular > 0.0 && outline.is_none_or(|outline| outline.is_clear[axis][place] > 0.0)
    };
    if is_wide(-1) && is_wide(0) {
        return (8.0 * (u(1) - u(-1)) - (u(2) - u(-2))) / (12.0 * metric.at(index).step);
    }
    let along = nodes.case.grid.axis(axis);
    let is_open = |&face: &isize| {
        (!along.walls || (0..along.cells as isize).contains(&(index + face)))
            && outline
                .is_none_or(|outline| outline.is_open[axis][place.wrapping_add_signed(face * stride as isize)] > 0.0)
    };
    let (rise, run) = (-1..=0)
        .filter(is_open)
        .fold((0.0, 0.0), |(rise, run), face| (rise + u(face + 1) - u(face), run + metric.at(index + face).width));
    if run > 0.0 { rise / run } else { 0.0 }
}

/// Writes the formulas of one border.
struct Condition<'a> {
    graph: &'a mut Graph,
    fields: &'a [Field],
    side: Option<Side>,
    normal: Vec<Id>,
}

impl<'a> Condition<'a> {
    fn new(graph: &'a mut Graph, fields: &'a [Field], side: Option<Side>) -> Self {
        let component = |axis: usize| match side {
            Some([across, end]) => graph.constant(if axis == across { [-1.0, 1.0][end] } else { 0.0 }),
            None => graph.input(Variable::extra(axis).slot()),
        };
        Self { normal: (0..fields[0].walls.len()).map(component).collect(), graph, fields, side }
    }

    fn boundary(&self, field: usize) -> Option<&'a Boundary> {
        self.fields[field].boundary(self.side)
    }

    /// Returns the inflow, and −v·∇u along the normal where a velocity enters through a wall. The inflow is
    /// A_nn·g + `rest`, where g is the derivative along the outward normal.
    fn formulas(&mut self, index: usize, tensor: &[Vec<Id>], carrier: Id) -> [Id; 2] {
        let (field, zero, normal) = (&self.fields[index], self.graph.constant(0.0), self.normal.clone());
        let Some(boundary) = self.boundary(index).filter(|boundary| !matches!(boundary, Boundary::Dirichlet(_))) else {
            return [zero; 2];
        };
        let is_isotropic =
            !field.has_cross_terms() && tensor.iter().enumerate().all(|(axis, row)| row[axis] == tensor[0][0]);
        let towards: Vec<Id> = (0..normal.len())
            .map(|axis| self.dot(&normal, &Vec::from_iter(tensor.iter().map(|row| row[axis]))))
            .collect();
        let conductivity = if is_isotropic { tensor[0][0] } else { self.dot(&towards, &normal) };
        let flux = self.dot(&normal, &Vec::from_iter(field.flux.iter().map(|flux| flux.id)));
        let mut rest = if self.graph.is_zero(flux) { zero } else { self.graph.combine("-a", &[flux]) };
        if field.has_cross_terms() || !(is_isotropic || self.side.is_some()) {
            let gradient = self.gradient(index);
            let terms = [rest, self.dot(&towards, &gradient), conductivity, self.dot(&normal, &gradient)];
            rest = self.graph.combine("a + (b - c*d)", &terms);
        }
        for (partner, coupling) in &field.cross_diffusion {
            let (other, gradient) = (&self.fields[*partner], self.gradient(*partner));
            let is_plain = other.is_mobile()
                && other.spatial_terms().filter(|term| !term.is_zero()).all(|term| term.id == other.diffusion[0][0].id);
            // A divergence has the condition of its operand as its own.
            let (measured, owner) =
                (self.dot(&normal, &gradient), if field.algebraic.is_some() { index } else { *partner });
            let slope = match self.boundary(owner) {
                Some(Boundary::Gradient(given)) => given.id,
                Some(Boundary::NoFlux) if is_plain => zero,
                _ => measured,
            };
            let acts = |axis: usize| field.diffuses_along(axis) && other.diffuses_along(axis);
            let slope = match (self.side, Vec::from_iter((0..normal.len()).filter(|&axis| acts(axis))).as_slice()) {
                (Some([axis, _]), _) if !acts(axis) => zero,
                (None, &[axis]) => {
                    self.graph.combine("a*(b + a*(c - d))", &[normal[axis], gradient[axis], slope, measured])
                }
                _ => slope,
            };
            let term = self.dot(&[coupling.id], &[slope]);
            rest = self.graph.combine("a + b", &[rest, term]);
        }
        let (inflow, slope) = match boundary {
            Boundary::Extrapolated => (rest, zero),
            Boundary::Gradient(given) => {
                let one = self.graph.constant(1.0);
                let slope = self.at_the_surface(index, given.id, one);
                let conducted = self.dot(&[conductivity], &[slope]);
                (self.graph.combine("a + b", &[conducted, rest]), slope)
            }
            _ => {
                let inflow =
                    boundary.formula().map_or(zero, |given| self.at_the_surface(index, given.id, conductivity));
                let conducted = self.graph.combine("a - b", &[inflow, rest]);
                let is_flat = self.graph.is_zero(conducted);
                (
                    inflow,
                    if is_flat { zero } else { self.graph.combine("if(b > 0, a/b, 0)", &[conducted, conductivity]) },
                )
            }
        };
        let outwards = if self.side.is_some() {
            self.dot(&normal, &Vec::from_iter(field.velocity.iter().map(|v| v.id)))
        } else {
            zero
        };
        let inwards =
            if self.graph.is_zero(outwards) { zero } else { self.graph.combine("max(-a, 0)*b", &[outwards, carrier]) };
        [inflow, self.dot(&[inwards], &[slope])]
    }

    /// The surface lies a distance d beyond its point, where the field has changed by d·q/A. One step of Newton's method
    /// gives the flux q there.
    fn at_the_surface(&mut self, field: usize, flux: Id, conductivity: Id) -> Id {
        let slope = crate::expr::derivative(self.graph, flux, Variable::Field(field).slot());
        if self.side.is_some() || self.graph.is_zero(slope) {
            return flux;
        }
        let distance = self.graph.input(Variable::extra(DISTANCE).slot());
        self.graph.combine("if(c > 0, a*c/(c + d*min(max(-b, 0), 1e300)), a)", &[flux, slope, conductivity, distance])
    }

    fn gradient(&mut self, field: usize) -> Vec<Id> {
        (0..self.normal.len())
            .map(|axis| self.graph.input(Variable::extra(GRADIENTS + AXES * field + axis).slot()))
            .collect()
    }

    /// Terms with a factor of 0 are left out.
    fn dot(&mut self, first: &[Id], second: &[Id]) -> Id {
        let zero = self.graph.constant(0.0);
        first.iter().zip(second).fold(zero, |sum, (&a, &b)| match a == zero || b == zero {
            true => sum,
            false => self.graph.combine("a + b*c", &[sum, a, b]),
        })
    }
}
