//! A formula for the greatest rate of a set of terms at a point, from their Jacobian J.

use crate::case::Variable;
use crate::expr::{Graph, Id};

/// At least the spectral radius of J, and each −J_ii: diffusion acts on the diagonal, so it can
/// undo a cancellation between the two. `terms` has one formula for each field.
pub(super) fn greatest_rate(graph: &mut Graph, terms: &[Id]) -> Id {
    let count = terms.len();
    let mut row = |&term: &Id| (0..count).map(|field| graph.derivative(term, Variable::Field(field).slot())).collect();
    let jacobian: Vec<Vec<Id>> = terms.iter().map(&mut row).collect();
    // The eigenvalues are those of the groups of fields that act on each other both ways.
    let mut reaches: Vec<Vec<bool>> =
        (0..count).map(|i| (0..count).map(|j| i == j || !graph.is_zero(jacobian[i][j])).collect()).collect();
    for (via, i, j) in (0..count.pow(3)).map(|n| (n / count / count, n / count % count, n % count)) {
        reaches[i][j] |= reaches[i][via] && reaches[via][j];
    }
    let groups = (0..count).map(|i| (0..count).filter(|&j| reaches[i][j] && reaches[j][i]).collect::<Vec<usize>>());
    let mut greatest = None;
    for (_, group) in groups.enumerate().filter(|(i, group)| group[0] == *i) {
        let block: Vec<Vec<Id>> = group.iter().map(|&i| group.iter().map(|&j| jacobian[i][j]).collect()).collect();
        let bound = match block.as_slice() {
            [only] => graph.combine("abs(a)", only),
            [first, second] => {
                let (mean, gap) = ("(0.5*(a + d))", "((0.5*(a - d))^2 + b*c)");
                let radius = format!("sqrt({mean}^2 + abs({gap}) + 2*abs({mean})*sqrt(max({gap}, 0)))");
                graph.combine(&format!("max({radius}, -a, -d)"), &[first[0], first[1], second[0], second[1]])
            }
            _ => balanced_row_sum(graph, &block),
        };
        // The slope of a root is infinite at zero, where the root itself is harmless.
        let bound = graph.combine("if(a > 1e300, 0, a)", &[bound]);
        greatest = Some(greatest.map_or(bound, |other| graph.combine("max(a, b)", &[other, bound])));
    }
    greatest.expect("a case has a field")
}

/// max_i (|J| w)_i / w_i bounds the radius for any positive w. Two rounds of balancing each row
/// against its column choose a w that undoes the fields' differences of scale.
fn balanced_row_sum(graph: &mut Graph, jacobian: &[Vec<Id>]) -> Id {
    let count = jacobian.len();
    let (mut weights, tiny) = (vec![graph.constant(1.0); count], graph.constant(1e-30));
    let sum = |graph: &mut Graph, rule: &str, entries: Vec<(Id, Id)>| {
        entries.into_iter().fold(tiny, |sum, (entry, weight)| {
            if graph.is_zero(entry) { sum } else { graph.combine(rule, &[sum, entry, weight]) }
        })
    };
    for i in (0..2 * count).map(|step| step % count) {
        let others = || (0..count).filter(|&j| j != i);
        let row = sum(graph, "a + abs(b)*c", others().map(|j| (jacobian[i][j], weights[j])).collect());
        let column = sum(graph, "a + abs(b)/c", others().map(|j| (jacobian[j][i], weights[j])).collect());
        weights[i] = graph.combine("sqrt(a/b)", &[row, column]);
    }
    (0..count).fold(tiny, |most, i| {
        let row = sum(graph, "a + abs(b)*c", jacobian[i].iter().copied().zip(weights.iter().copied()).collect());
        graph.combine("max(a, b/c)", &[most, row, weights[i]])
    })
}
