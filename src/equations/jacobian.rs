//! Formulas for the spectral radius of a matrix over the fields at a point, such as a Jacobian J.
//! None of them changes with the units of a field.

use crate::case::Variable;
use crate::expr::{Graph, Id, gradients};
use std::collections::BTreeMap;

pub(crate) struct Matrix(pub Vec<Vec<Id>>);

impl Matrix {
    /// The list of `terms` has one formula for each field.
    pub fn jacobian(graph: &mut Graph, terms: &[Id]) -> Self {
        let zero = graph.constant(0.0);
        let is_field = |slot| matches!(Variable::in_slot(slot), Variable::Field(_));
        let row = |gradient: BTreeMap<usize, Id>| {
            (0..terms.len())
                .map(|field| gradient.get(&Variable::Field(field).slot()).copied().unwrap_or(zero))
                .collect()
        };
        Self(gradients(graph, terms, is_field).into_iter().map(row).collect())
    }

    /// Returns the groups of fields that act on each other both ways. The eigenvalues are those of the groups.
    pub fn groups(&self, graph: &Graph) -> Vec<Vec<usize>> {
        let count = self.0.len();
        let (mut groups, mut is_placed) = (Vec::new(), vec![false; count]);
        // Kosaraju's method: a search against the couplings, from the field that a search along them finishes last,
        // stays within one group.
        let (mut finished, mut is_seen) = (Vec::new(), vec![false; count]);
        (0..count).for_each(|i| search(i, &|i, j| !graph.is_zero(self.0[i][j]), &mut is_seen, &mut finished));
        for &i in finished.iter().rev() {
            let mut group = Vec::new();
            search(i, &|i, j| !graph.is_zero(self.0[j][i]), &mut is_placed, &mut group);
            group.sort();
            groups.extend((!group.is_empty()).then_some(group));
        }
        groups.sort();
        groups
    }

    /// Returns a bound on the spectral radius of a group and on each −J_ii. Diffusion acts on the diagonal, so it can
    /// undo a cancellation between the two.
    pub fn radius_of(&self, graph: &mut Graph, group: &[usize]) -> Id {
        let block: Vec<Vec<Id>> = group.iter().map(|&i| group.iter().map(|&j| self.0[i][j]).collect()).collect();
        let bound = match block.as_slice() {
            [only] => graph.combine("abs(a)", only),
            [first, second] => {
                let (mean, gap) = ("(0.5*(a + d))", "((0.5*(a - d))^2 + b*c)");
                let radius = format!("sqrt({mean}^2 + abs({gap}) + 2*abs({mean})*sqrt(max({gap}, 0)))");
                graph.combine(&format!("max({radius}, -a, -d)"), &[first[0], first[1], second[0], second[1]])
            }
            _ => balanced_row_sum(graph, &block),
        };
        graph.finite_slope(bound)
    }

    pub fn spectral_radius(&self, graph: &mut Graph) -> Id {
        let rates: Vec<Id> = self.groups(graph).iter().map(|group| self.radius_of(graph, group)).collect();
        rates.into_iter().reduce(|a, b| graph.combine("max(a, b)", &[a, b])).expect("a case has a field")
    }
}

/// Lists the fields that `from` leads to and that have not been seen, each after those that it leads to.
fn search(from: usize, leads: &impl Fn(usize, usize) -> bool, is_seen: &mut [bool], finished: &mut Vec<usize>) {
    if !std::mem::replace(&mut is_seen[from], true) {
        (0..is_seen.len()).filter(|&to| leads(from, to)).for_each(|to| search(to, leads, is_seen, finished));
        finished.push(from);
    }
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
