//! `[scheme]` and `[parallel]`: how the equations are solved.

use super::entry::{Entry, Table};
use super::scope::Scope;
use super::{Field, Formula, Operator, Quadrature, Variable};
use crate::error::Result;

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
    /// Returns the number of recursions that every sweep has from each side.
    pub fn depth(&self) -> usize {
        match self.operator {
            // WENO looks three points ahead.
            _ if self.quadrature == Quadrature::Weno => self.order.max(2),
            Operator::Centred | Operator::Laplacian => self.order,
            Operator::OneSided | Operator::Averaged => 2 * self.order,
        }
    }
}

pub(super) fn read_scheme<'a>(scheme: &Table<'a>, fields: &[Field], scope: &mut Scope<'a>) -> Result<SchemeOptions> {
    let operator = scheme.optional("operator", |entry| operator(entry, fields, scope))?.unwrap_or_default();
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

fn operator(entry: &Entry, fields: &[Field], scope: &Scope) -> Result<Operator> {
    let operator = entry.choice()?;
    for field in fields.iter().filter(|_| operator != Operator::Centred) {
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
