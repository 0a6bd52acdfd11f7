//! The case as it was read, and how it will be solved.

use crate::case::{Boundary, Case, Exchange, Field, Formula, Stepping};
use crate::grid::{AXIS_NAMES, Geometry};
use crate::text::{bytes, count, rounded, short};

/// What the solver has chosen.
pub(crate) struct Plan {
    pub ranks: usize,
    /// These are the ranks along each axis.
    pub process_grid: Vec<usize>,
    pub exchange: Exchange,
    pub simd: &'static str,
    pub bytes_per_rank: f64,
    pub damping: f64,
    /// Each field starts with these β for diffusion and for transport.
    pub betas: Vec<[f64; 2]>,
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
                "{name} from {low} to {high}, {} of {spacing}, {}",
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
    for (field, betas) in case.fields.iter().zip(&plan.betas) {
        row("equation", equation(field, case));
        row("", format!("initial {} = {}", field.name, plain(&field.initial)));
        for ([axis, end], wall) in field.sides() {
            let place = short([case.grid.axes()[axis].low, case.grid.axes()[axis].high][end]);
            row("", format!("at {} = {place}: {}", AXIS_NAMES[axis], condition(field, wall)));
        }
        for (axis, name) in AXIS_NAMES.into_iter().enumerate().take(case.grid.dimensions()) {
            if case.grid.axis(axis).walls && field.walls[axis].is_none() {
                row("", format!("periodic in {name}"));
            }
        }
        if case.inside.is_some() {
            row("", format!("on the surface: {}", condition(field, &field.surface)));
        }
        let used = betas.iter().zip(["beta_diffusion", "beta_transport"]).filter(|(beta, _)| **beta > 0.0);
        let used: Vec<String> = used.map(|(beta, name)| format!("{name} = {}", rounded(*beta, 4))).collect();
        if !used.is_empty() {
            row("", format!("β at the start: {}", used.join(", ")));
        }
    }
    let (time, scheme) = (&case.time, case.scheme);
    let (stepping, method) = match time.stepping {
        Stepping::Fixed(step) => {
            (format!("steps of {}", short(step)), if scheme.is_local() { "chosen by stability" } else { "ssp" })
        }
        Stepping::Tolerance(tolerance) => (format!("tolerance {}", short(tolerance)), "chosen by cost"),
    };
    let method = time.method.map_or(method, Into::into);
    row(
        "time",
        format!(
            "{} to {}, {stepping}, method {method}, {}",
            short(time.start),
            short(time.end),
            count(time.output_times.len(), "snapshot")
        ),
    );
    if let Some(limit) = time.wall_limit {
        row("", format!("stops within {}", crate::text::duration(limit)));
    }
    let (operator, quadrature) = (<&str>::from(scheme.operator), <&str>::from(scheme.quadrature));
    row(
        "scheme",
        match scheme.is_local() {
            true => "operator local".into(),
            false => format!(
                "order {}, operator {operator}, quadrature {quadrature}, damping {}",
                scheme.order,
                short(plan.damping)
            ),
        },
    );
    row(
        "",
        format!(
            "{} operator, because {}",
            if scheme.is_local() { "the finite-volume" } else { "the paper's" },
            case.operator_reason
        ),
    );
    let exchange = <&str>::from(plan.exchange);
    let aside = if case.exchange == Exchange::Transpose && plan.exchange != case.exchange {
        " (too few lines to transpose)"
    } else {
        ""
    };
    let counts: Vec<String> = plan.process_grid.iter().map(usize::to_string).collect();
    let are_slabs = plan.process_grid.last() == Some(&plan.ranks);
    let blocks = if are_slabs { String::new() } else { format!(" as {}", counts.join(" × ")) };
    row(
        "parallel",
        format!(
            "{}{blocks}, exchange {exchange}{aside}, {}, memory {} a rank",
            count(plan.ranks, "rank"),
            plan.simd,
            bytes(plan.bytes_per_rank)
        ),
    );
    lines.join("\n")
}

fn condition(field: &Field, boundary: &Boundary) -> String {
    match boundary {
        Boundary::NoFlux => "no flux".into(),
        Boundary::Dirichlet(value) => format!("{} = {}", field.name, plain(value)),
        Boundary::Flux(inflow) => format!("inflow {}", plain(inflow)),
        Boundary::Gradient(gradient) if gradient.is_zero() => "outflow, with no gradient".into(),
        Boundary::Gradient(gradient) => format!("outward gradient {}", plain(gradient)),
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
