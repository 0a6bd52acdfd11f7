//! The least eigenvalue of a tensor's symmetric part, as a formula.

use crate::expr::{Graph, Id};
use std::array::from_fn;

/// The tensor has two or three rows. The result is right to rounding even where eigenvalues coincide, as the two
/// zeros of b bᵀ do.
pub(super) fn least_eigenvalue(graph: &mut Graph, size: usize, element: impl Fn(usize, usize) -> Id) -> Id {
    if size == 2 {
        let elements = [element(0, 0), element(0, 1), element(1, 0), element(1, 1)];
        return graph.combine("0.5*(a + d - sqrt((a - d)^2 + (b + c)^2))", &elements);
    }
    // The symmetric part is mean + spread·C, where C has no trace and its squared eigenvalues add up to 6.
    let mean = graph.combine("(a + b + c)/3", &[element(0, 0), element(1, 1), element(2, 2)]);
    let deviation = symmetric(|i, j| match i == j {
        true => graph.combine("a - b", &[element(i, i), mean]),
        false => graph.combine("0.5*(a + b)", &[element(i, j), element(j, i)]),
    });
    let squares = squared_norm(graph, &deviation);
    let spread = graph.combine("sqrt(a/6)", &[squares]);
    let inverse = graph.combine("1/max(a, 1e-300)", &[spread]);
    let c = symmetric(|i, j| graph.combine("a*b", &[deviation[i][j], inverse]));
    let determinant = graph.combine("a*b*c + 2*d*e*f - a*f^2 - b*e^2 - c*d^2", &distinct(&c));
    // The cubic's trigonometric solution is accurate only for the eigenvalue that lies apart from the other two. That
    // one is ±s, with the sign of the determinant.
    let s = graph.combine("2*cos(acos(min(0.5*abs(a), 1))/3)", &[determinant]);
    // If it is +s, the others are −s/2 ± g. Then (C + s/2)(C − s) has the squared norm 2g²(g² + 9s²/4), which gives g.
    let product = symmetric(|i, j| {
        let square = graph.combine("a*d + b*e + c*f", &[c[i], c[j]].concat());
        graph.combine(if i == j { "a - 0.5*c*(b + c)" } else { "a - 0.5*c*b" }, &[square, c[i][j], s])
    });
    let squares = squared_norm(graph, &product);
    let g = graph.combine("sqrt(a/(2.25*b^2 + sqrt((2.25*b^2)^2 + 2*a)))", &[squares, s]);
    graph.combine("a - b*if(c < 0, d, 0.5*d + e)", &[mean, spread, determinant, s, g])
}

type Symmetric = [[Id; 3]; 3];

fn symmetric(mut element: impl FnMut(usize, usize) -> Id) -> Symmetric {
    from_fn(|i| from_fn(|j| element(i.min(j), i.max(j))))
}

/// Returns the diagonal, and then the elements above it.
fn distinct(m: &Symmetric) -> [Id; 6] {
    [m[0][0], m[1][1], m[2][2], m[0][1], m[0][2], m[1][2]]
}

fn squared_norm(graph: &mut Graph, matrix: &Symmetric) -> Id {
    graph.combine("a^2 + b^2 + c^2 + 2*(d^2 + e^2 + f^2)", &distinct(matrix))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::sample::select;

    proptest! {
        #![proptest_config(crate::testing::seeded(500))]

        #[test]
        fn a_turned_tensor_keeps_its_least_eigenvalue(
            values in prop::array::uniform3(select(vec![0.0, 0.0, 1.0, 1.0, -1e-9, 1e-9, 0.3, -0.5])),
            normal in prop::array::uniform3(0.1..1.0f64),
            unit in select(vec![1e-20, 1.0, 1e12]),
        ) {
            let squares: f64 = normal.iter().map(|part| part * part).sum();
            let mirror = |i: usize, j: usize| f64::from(i == j) - 2.0 * normal[i] * normal[j] / squares;
            let skew = |i: usize, j: usize| 0.25 * (i as f64 - j as f64);
            let turned = |i, j| skew(i, j) + (0..3).map(|k| mirror(i, k) * values[k] * mirror(j, k)).sum::<f64>();
            let mut graph = Graph::default();
            let tensor: [[Id; 3]; 3] = from_fn(|i| from_fn(|j| graph.constant(unit * turned(i, j))));
            let least = least_eigenvalue(&mut graph, 3, |i, j| tensor[i][j]);
            let error = graph.value(least).unwrap() / unit - values.into_iter().fold(f64::INFINITY, f64::min);
            prop_assert!(error.abs() < 1e-14, "{error}");
        }
    }
}
