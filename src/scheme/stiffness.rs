//! A formula for the greatest rate of the source at a point, from its Jacobian J.

use crate::case::{Case, Variable};
use crate::expr::{Graph, Id};

/// Rounds of the power method that sharpen the bound for three fields or more.
const ROUNDS: usize = 3;

/// At least the spectral radius of J, and each −J_ii: diffusion acts on the diagonal, so it can
/// undo a cancellation between the two.
pub(super) fn formula(graph: &mut Graph, case: &Case) -> Id {
    let reacting: Vec<usize> =
        (0..case.fields.len()).filter(|&field| !case.fields[field].source.fields_used(graph).is_empty()).collect();
    let mut row = |&i: &usize| -> Vec<Id> {
        reacting.iter().map(|&j| graph.derivative(case.fields[i].source.id, Variable::Field(j).slot())).collect()
    };
    let jacobian: Vec<Vec<Id>> = reacting.iter().map(&mut row).collect();
    let bound = match jacobian.as_slice() {
        [] => graph.constant(0.0),
        [only] => graph.combine("abs(a)", only),
        [first, second] => {
            let (mean, gap) = ("(0.5*(a + d))", "((0.5*(a - d))^2 + b*c)");
            let radius = format!("sqrt({mean}^2 + abs({gap}) + 2*abs({mean})*sqrt(max({gap}, 0)))");
            graph.combine(&format!("max({radius}, -a, -d)"), &[first[0], first[1], second[0], second[1]])
        }
        _ => collatz_wielandt(graph, &jacobian),
    };
    // The slope of a root is infinite at zero, where the root itself is harmless.
    graph.combine("if(a > 1e300, 0, a)", &[bound])
}

/// max_i (|J| w)_i / w_i bounds the radius for any positive w, and tightens as w ← |J| w.
fn collatz_wielandt(graph: &mut Graph, jacobian: &[Vec<Id>]) -> Id {
    let (zero, one) = (graph.constant(0.0), graph.constant(1.0));
    let (mut weights, mut best) = (vec![one; jacobian.len()], graph.constant(f64::INFINITY));
    for _ in 0..ROUNDS {
        let mut times_weights = |row: &Vec<Id>| {
            let add = |sum, (&entry, &weight)| {
                if graph.is_zero(entry) { sum } else { graph.combine("a + abs(b)*c", &[sum, entry, weight]) }
            };
            row.iter().zip(&weights).fold(zero, add)
        };
        let products: Vec<Id> = jacobian.iter().map(&mut times_weights).collect();
        let bound = products
            .iter()
            .zip(&weights)
            .fold(zero, |most, (&product, &weight)| graph.combine("max(a, b/c)", &[most, product, weight]));
        best = graph.combine("min(a, b)", &[best, bound]);
        // A little of the old weight keeps the new one positive, and damps cycles.
        for (weight, product) in weights.iter_mut().zip(products) {
            *weight = graph.combine("a/(b + 1e-100) + 0.01*c", &[product, bound, *weight]);
        }
    }
    best
}
