//! Stands terms along single axes in for the derivatives in formulas, so that an implicit step can solve them by sweeps.

use super::symbol::Symbol;
use crate::case::Case;
use crate::expr::{Graph, Id};
use std::collections::BTreeMap;

/// A mixed derivative is shared out among its axes, by the inequality of the arithmetic and geometric means. The product
/// of the factors damps mixed waves by itself, so these parts of that bound are enough for the orders 2, 4, and 6 or
/// more. A scan of all waves and steps in three dimensions finds 0.1 and 0.5 stable for the last two.
const MIXED_SHARES: [f64; 3] = [1.0, 0.15, 0.5];

/// The `row` changes with a derivative of the `column` along an axis. With s = −∂², it changes by a coefficient times
/// ∂² s^k for an order of 2k + 2, and times ∂ s^k for an order of 2k + 1. An order of 0 has no axis.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord)]
pub(crate) struct AxialTerm {
    pub row: usize,
    pub column: usize,
    pub axis: usize,
    pub order: usize,
    /// The outermost derivative acts on the coefficient too.
    pub is_conservative: bool,
}

impl AxialTerm {
    /// Returns the k of s^k.
    pub fn level(&self) -> usize {
        self.order.saturating_sub(1) / 2
    }
}

/// Returns the terms with their coefficients. What would make a wave grow is left out, so that every factor can be solved.
pub(crate) fn axial_terms(case: &Case, graph: &mut Graph) -> BTreeMap<AxialTerm, Id> {
    let (zero, mut sums) = (graph.constant(0.0), BTreeMap::<AxialTerm, [Id; 2]>::new());
    for (row, symbol) in Symbol::of_each_field(case, graph).iter().enumerate() {
        for (monomial, coefficient, is_conservative) in symbol.indirect() {
            let (order, column) = (monomial.order(), monomial.column);
            let sign = graph.constant(if order == 0 { 1.0 } else { monomial.damping_sign() });
            for (axis, &power) in
                monomial.powers.iter().enumerate().filter(|&(axis, &power)| power > 0 || order + axis == 0)
            {
                let is_even = monomial.powers.iter().all(|power| power % 2 == 0);
                if power < order && (order % 2 == 1 || (row != column && !is_even)) {
                    continue;
                }
                let [pure, mixed] =
                    sums.entry(AxialTerm { row, column, axis, order, is_conservative }).or_insert([zero; 2]);
                if power == order {
                    *pure = graph.add_product(*pure, sign, coefficient);
                    continue;
                }
                let share = graph.constant(MIXED_SHARES[(order / 2 - 1).min(2)] * power as f64 / order as f64);
                let rule = if row == column { "a + b*abs(c)" } else { "a + b*c*d" };
                *mixed = graph.combine(rule, &[*mixed, share, coefficient, sign]);
            }
        }
    }
    let is_damping = |term: &AxialTerm| term.row == term.column && term.order >= 2 && term.order.is_multiple_of(2);
    let total = |(term, parts): (AxialTerm, [Id; 2])| {
        (term, graph.combine(if is_damping(&term) { "max(a, 0) + b" } else { "a + b" }, &parts))
    };
    let mut terms: BTreeMap<AxialTerm, Id> = sums.into_iter().map(total).collect();
    bound_mutual_diffusion(case, graph, &mut terms);
    terms.retain(|_, coefficient| !graph.is_zero(*coefficient));
    terms
}

/// Beside a fourth derivative, two fields' diffusions by each other's gradients may make waves grow. They are replaced
/// by a bound on the diagonal.
fn bound_mutual_diffusion(case: &Case, graph: &mut Graph, terms: &mut BTreeMap<AxialTerm, Id>) {
    let all = terms.clone();
    for (term, &forth) in all.iter().filter(|(term, _)| term.order == 2 && term.row != term.column) {
        let back = all.get(&AxialTerm { row: term.column, column: term.row, ..*term });
        if let Some(&back) = back.filter(|_| case.fields[term.row].is_of_high_order()) {
            terms.remove(term);
            let capacities = [term.row, term.column].map(|field| case.fields[field].capacity.id);
            let own = terms.entry(AxialTerm { column: term.row, ..*term }).or_insert(graph.constant(0.0));
            *own = graph.combine("a + sqrt(abs(b*c*d/e))", &[*own, forth, back, capacities[0], capacities[1]]);
        }
    }
}
