//! `[scheme]` and `[parallel]`: how the equations are solved.

use super::entry::{Entry, Table};
use super::scope::Scope;
use super::traits::Traits;
use super::{Field, Formula, Operator, Quadrature, Stepping, Variable, keys};
use crate::error::Result;
use crate::grid::AXES;
use crate::integrate::Method;

/// What is `None` is chosen by the scheme.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(crate) struct SchemeOptions {
    pub order: usize,
    pub operator: Operator,
    pub quadrature: Quadrature,
    pub damping: Option<f64>,
    pub beta_diffusion: Option<f64>,
    pub beta_transport: Option<f64>,
}

impl SchemeOptions {
    pub fn is_local(&self) -> bool {
        self.operator == Operator::Local
    }

    /// Returns the number of recursions that every sweep has from each side.
    pub fn depth(&self) -> usize {
        match self.operator {
            // WENO looks three points ahead.
            _ if self.quadrature == Quadrature::Weno => self.order.max(2),
            Operator::Centred | Operator::Laplacian | Operator::Local => self.order,
            Operator::OneSided | Operator::Averaged => 2 * self.order,
        }
    }
}

/// These keys tune the kernels of the paper's operator, so each of them asks for it.
const KERNEL_KEYS: [&str; 4] = ["quadrature", "damping", "beta_diffusion", "beta_transport"];

/// Returns the operator, and a clause that says why it is used.
pub(super) fn choose_operator(scheme: &Table, traits: &Traits, scope: &Scope) -> Result<(Operator, String)> {
    let given = scheme.optional("operator", |entry| operator(entry, traits.fields, scope))?;
    let kernel_key = KERNEL_KEYS.into_iter().find_map(|name| scheme.get(name));
    if given == Some(Operator::Local) {
        let refuse =
            |entry: &Entry| entry.refuse("tunes the paper's operator, and the local one is asked for", "remove it");
        return kernel_key
            .map_or(Ok((Operator::Local, "scheme.operator asks for it".into())), |entry| Err(refuse(entry)));
    }
    if let Some(entry) = scheme.get("operator").or(kernel_key) {
        let implicit = traits.time.method.filter(|method| method.is_implicit());
        let implicit = implicit.map(|method| format!("time.method = {:?}", <&str>::from(method)));
        return match traits.local_feature().or(implicit) {
            None => Ok((given.unwrap_or_default(), format!("{} asks for it", entry.key))),
            Some(feature) => Err(entry.refuse(
                format!("asks for the paper's operator, which does not support {feature}"),
                "remove it, and the local operator is used",
            )),
        };
    }
    Ok(match (traits.local_feature(), traits.time.stepping) {
        (Some(feature), _) => (Operator::Local, format!("only it supports {feature}")),
        _ if traits.time.method.is_some_and(Method::is_implicit) => (Operator::Local, "the steps are implicit".into()),
        (None, Stepping::Fixed(_)) => (Operator::Centred, "the step is fixed".into()),
        (None, Stepping::Tolerance(_)) => (Operator::Local, "the steps follow a tolerance".into()),
    })
}

pub(super) fn read_scheme<'a>(scheme: &Table<'a>, operator: Operator, scope: &mut Scope<'a>) -> Result<SchemeOptions> {
    let damping = scheme.optional("damping", |entry| match scope.constant(entry)? {
        damping if damping > 0.0 && operator != Operator::Centred => Err(entry.refuse(
            "damping is built from the recursions of the operator \"centred\", and the others have none",
            "set it to 0, or leave scheme.operator out",
        )),
        damping if damping >= 0.0 => Ok(damping),
        _ => Err(entry.refuse("must not be negative", "use 0 for no damping, or leave it out for the default")),
    })?;
    let quadrature = scheme.optional("quadrature", |entry| match entry.choice()? {
        Quadrature::Weno if operator != Operator::Centred => {
            Err(entry.refuse("is built for the operator \"centred\" alone", "leave scheme.operator out"))
        }
        quadrature => Ok(quadrature),
    })?;
    Ok(SchemeOptions {
        quadrature: quadrature.unwrap_or_default(),
        order: scheme.optional("order", |entry| scope.whole(entry, 1, 3))?.unwrap_or(3),
        operator,
        damping,
        beta_diffusion: scheme.optional("beta_diffusion", |entry| scope.positive(entry))?,
        beta_transport: scheme.optional("beta_transport", |entry| scope.positive(entry))?,
    })
}

/// Returns the ranks along x, y and z, unless the choice is left to the solver.
pub(super) fn read_process_grid<'a>(
    parallel: &Table<'a>,
    dimensions: usize,
    scope: &mut Scope<'a>,
) -> Result<Option<[usize; AXES]>> {
    let is_auto = |entry: &Entry| entry.text().is_ok_and(|text| text.trim().eq_ignore_ascii_case("auto"));
    let Some(entry) = parallel.get("grid").filter(|entry| !is_auto(entry)) else { return Ok(None) };
    let what = format!("one number of ranks for each axis, and the domain has {dimensions}");
    let counts = entry.list_of(dimensions, &what, ["[4]", "[2, 4]", "[2, 2, 4]"][dimensions - 1])?;
    let mut ranks = [1; AXES];
    for (ranks, count) in ranks.iter_mut().zip(&counts) {
        *ranks = scope.whole(count, 1, keys::MAX_RANKS)?;
    }
    Ok(Some(ranks))
}

fn operator(entry: &Entry, fields: &[Field], scope: &Scope) -> Result<Operator> {
    let operator = entry.choice()?;
    for field in fields.iter().filter(|_| !matches!(operator, Operator::Centred | Operator::Local)) {
        let needs = [
            (field.sides().next().is_some(), "walls"),
            (!field.flux.iter().all(Formula::is_zero), "a flux"),
            (!field.cross_diffusion.is_empty(), "cross-diffusion"),
        ];
        if let Some((_, what)) = needs.into_iter().find(|(is_needed, _)| *is_needed) {
            let rule = format!(
                "this operator is for comparison on periodic diffusion and transport, and {} has {what}",
                field.name
            );
            return Err(entry.refuse(rule, "use \"centred\""));
        }
    }
    let rows =
        fields.iter().filter(|_| operator == Operator::Laplacian).flat_map(|field| field.diffusion.iter().enumerate());
    for (i, row) in rows {
        for (j, element) in row.iter().enumerate().filter(|(_, element)| !element.is_zero()) {
            let reason = if i != j {
                format!("has no cross derivative, which {element} needs")
            } else if scope.graph.inputs(&[element.id]).iter().any(|&slot| slot != Variable::Time.slot()) {
                format!("computes A u_xx, which is not (A u_x)_x when {element} varies in space")
            } else {
                continue;
            };
            return Err(entry.refuse(format!("this operator {reason}"), "use \"centred\""));
        }
    }
    Ok(operator)
}
