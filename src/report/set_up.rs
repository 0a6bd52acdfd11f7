//! The case as it was read, and how it will be solved.

use crate::case::{Boundary, Case, Exchange, Field, Formula, Stepping};
use crate::grid::{AXIS_NAMES, Geometry};
use crate::text::{bytes, count, duration, rounded, short};

/// What the solver has chosen.
pub(crate) struct Plan {
    pub ranks: usize,
    /// These are the ranks along each axis.
    pub process_grid: Vec<usize>,
    pub exchange: Exchange,
    pub simd: &'static str,
    pub memory: MemoryForecast,
    pub damping: f64,
    /// Each field starts with these β for diffusion and for transport.
    pub betas: Vec<[f64; 2]>,
}

/// The bytes that a rank needs. Implicit steps and multigrid take theirs only if the run comes to use them.
pub(crate) struct MemoryForecast {
    pub least: f64,
    pub with_implicit_steps: Option<f64>,
    pub with_multigrid: Option<f64>,
}

pub(crate) fn set_up(case: &Case, plan: &Plan) -> String {
    let mut lines =
        vec![format!("kernmpi {}: {}", env!("CARGO_PKG_VERSION"), case.title.as_ref().unwrap_or(&case.name))];
    let mut row = |label: &str, text: String| lines.push(format!("  {label:<10}{text}"));
    for (index, (axis, name)) in case.grid.axes().iter().zip(AXIS_NAMES).enumerate() {
        let (low, high, [least, most]) = (short(axis.low), short(axis.high), axis.widths().map(short));
        let spacing = if least == most { least } else { format!("{least} to {most}") };
        row(
            if index == 0 { "grid" } else { "" },
            format!(
                "{name} from {low} to {high} in {} of width {spacing}, {}",
                count(axis.cells, "cell"),
                if axis.walls { "between walls" } else { "periodic" }
            ),
        );
    }
    match case.grid.geometry {
        Geometry::Cartesian => {}
        geometry => row("", format!("{}, with x as the radius", <&str>::from(geometry))),
    }
    if let Some(inside) = &case.inside {
        row("", format!("only where {}", plain(inside)));
    }
    for data in case.data.iter().chain(case.records.iter().map(|(data, _)| data)) {
        row("data", format!("{} from {}: {}", data.name, data.file.display(), data.placed));
    }
    for field in &case.as_typed {
        if let Some(algebraic) = &field.algebraic {
            row("auxiliary", format!("{} = {}", field.name, plain(&algebraic.formula)));
        } else {
            row("equation", equation(field, case));
            row("", format!("at the start: {} = {}", field.name, plain(&field.initial)));
        }
        let is_given = |edge| field.algebraic.as_ref().is_none_or(|algebraic| algebraic.given.contains(&edge));
        for ([axis, end], wall) in field.sides().filter(|(side, _)| is_given(Some(*side))) {
            let place = short([case.grid.axes()[axis].low, case.grid.axes()[axis].high][end]);
            row("", format!("at {} = {place}: {}", AXIS_NAMES[axis], condition(field, wall)));
        }
        for (axis, name) in AXIS_NAMES.into_iter().enumerate().take(case.grid.dimensions()) {
            if case.grid.axis(axis).walls && field.walls[axis].is_none() && field.algebraic.is_none() {
                row("", format!("periodic in {name}"));
            }
        }
        if case.inside.is_some() && is_given(None) {
            row("", format!("on the surface: {}", condition(field, &field.surface)));
        }
    }
    for (label, sentences) in [("time", stepping(case)), ("scheme", scheme(case, plan))] {
        sentences.into_iter().enumerate().for_each(|(index, text)| row(if index == 0 { label } else { "" }, text));
    }
    row("parallel", parallel(case, plan));
    row("memory", format!("about {} a rank", bytes(plan.memory.least)));
    let later = [
        (plan.memory.with_implicit_steps, "if the run turns to implicit steps"),
        (plan.memory.with_multigrid, "if the implicit solves need multigrid"),
    ];
    let later: Vec<String> =
        later.into_iter().filter_map(|(size, when)| Some(format!("{} {when}", bytes(size?)))).collect();
    if !later.is_empty() {
        row("", format!("that grows to {}", later.join(", and to ")));
    }
    lines.join("\n")
}

fn stepping(case: &Case) -> Vec<String> {
    let time = &case.time;
    let (steps, default_method) = match time.stepping {
        Stepping::Fixed(step) => (
            format!("fixed steps of {}", short(step)),
            if case.scheme.is_local() { "the cheapest that is stable" } else { "ssp" },
        ),
        Stepping::Tolerance(tolerance) => {
            (format!("steps that adapt to a tolerance of {}", short(tolerance)), "chosen by its cost as the run goes")
        }
    };
    let mut sentences = vec![
        format!("from {} to {}, in {steps}", short(time.start), short(time.end)),
        format!("the integrator is {}", time.method.map_or(default_method, Into::into)),
        format!("the fields are saved at {}", count(time.output_times.len(), "time")),
    ];
    sentences
        .extend(time.wall_limit.map(|limit| format!("the run stops within {} of wall-clock time", duration(limit))));
    sentences
}

fn scheme(case: &Case, plan: &Plan) -> Vec<String> {
    let (scheme, reason) = (case.scheme, format!("it is used because {}", case.operator_reason));
    if scheme.is_local() {
        return vec!["operator local: conservative finite volumes".into(), reason];
    }
    let description = format!(
        "operator {}: the paper's kernel scheme, of order {}, with {} quadrature and a damping of {}",
        <&str>::from(scheme.operator),
        scheme.order,
        <&str>::from(scheme.quadrature),
        short(plan.damping)
    );
    let parameters = case.fields.iter().zip(&plan.betas).filter_map(|(field, betas)| {
        let used = betas.iter().zip(["beta_diffusion", "beta_transport"]).filter(|(beta, _)| **beta > 0.0);
        let used: Vec<String> = used.map(|(beta, name)| format!("{name} = {}", rounded(*beta, 4))).collect();
        (!used.is_empty())
            .then(|| format!("the kernel's width for {} is set by {} at first", field.name, used.join(" and ")))
    });
    [description, reason].into_iter().chain(parameters).collect()
}

fn parallel(case: &Case, plan: &Plan) -> String {
    let mut text = format!("{}, with {} instructions", count(plan.ranks, "rank"), plan.simd);
    if plan.ranks > 1 {
        let counts: Vec<String> = plan.process_grid.iter().map(usize::to_string).collect();
        let are_slabs = plan.process_grid.last() == Some(&plan.ranks);
        let parts = if are_slabs { "slabs".into() } else { format!("{} blocks", counts.join(" × ")) };
        text += &format!("; the grid is cut into {parts}, and the exchange is a {}", <&str>::from(plan.exchange));
        if case.exchange == Exchange::Transpose && plan.exchange != case.exchange {
            text += ", because there are too few lines to transpose";
        }
    }
    text
}

fn condition(field: &Field, boundary: &Boundary) -> String {
    match boundary {
        Boundary::NoFlux => "no flux".into(),
        Boundary::Extrapolated => "no condition".into(),
        Boundary::Dirichlet(value) => format!("{} = {}", field.name, plain(value)),
        Boundary::Flux(inflow) => format!("an inflow of {}", plain(inflow)),
        Boundary::Gradient(gradient) if gradient.is_zero() && field.algebraic.is_none() => {
            "outflow, with no gradient".into()
        }
        Boundary::Gradient(gradient) => format!("an outward gradient of {}", plain(gradient)),
    }
}

fn equation(field: &Field, case: &Case) -> String {
    let name = &field.name;
    let list = |formulas: &[Formula]| format!("[{}]", formulas.iter().map(plain).collect::<Vec<_>>().join(", "));
    let mut left = format!("{name}_t");
    if !field.velocity.iter().all(Formula::is_zero) {
        left += &format!(" + {}·∇{name}", list(&field.velocity));
    }
    if field.has_capacity() {
        left = format!("({})·({left})", plain(&field.capacity));
    }
    if !field.flux.iter().all(Formula::is_zero) {
        left += &format!(" + ∇·{}", list(&field.flux));
    }
    let (tensor, mut right) = (&field.diffusion, Vec::new());
    if field.has_cross_terms() || (1..tensor.len()).any(|axis| tensor[axis][axis].id != tensor[0][0].id) {
        right.push(format!("∇·([{}] ∇{name})", tensor.iter().map(|row| list(row)).collect::<Vec<_>>().join(", ")));
    } else if !tensor[0][0].is_zero() {
        right.push(format!("∇·(({}) ∇{name})", plain(&tensor[0][0])));
    }
    right.extend(
        field
            .cross_diffusion
            .iter()
            .map(|(other, coupling)| format!("∇·(({}) ∇{})", plain(coupling), case.fields[*other].name)),
    );
    if !field.source.is_zero() || right.is_empty() {
        right.push(format!("({})", plain(&field.source)));
    }
    format!("{left} = {}", right.join(" + "))
}

fn plain(formula: &Formula) -> &str {
    formula.text.trim_matches('"')
}
