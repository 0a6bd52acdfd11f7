//! The operators pass by pass on one periodic line, as the method states them: the tests' reference.

use super::quadrature::weights;

#[derive(Clone, Copy)]
pub(crate) struct Plain {
    pub alpha: f64,
    pub spacing: f64,
}

/// Returns Σ factor · line.
pub(crate) fn combine(terms: &[(f64, &[f64])]) -> Vec<f64> {
    let sum_at = |i: usize| terms.iter().map(|(factor, line)| factor * line[i]).sum();
    (0..terms[0].1.len()).map(sum_at).collect()
}

fn reversed(w: &[f64]) -> Vec<f64> {
    w.iter().rev().copied().collect()
}

impl Plain {
    /// Returns D_L w = w − I^L.
    pub fn left(self, w: &[f64]) -> Vec<f64> {
        let (n, nu) = (w.len(), self.alpha * self.spacing);
        let (c, d) = (weights(nu), (-nu).exp());
        let mut integral = vec![0.0; n];
        let mut carry = 0.0;
        for (i, integral) in integral.iter_mut().enumerate() {
            let cell: f64 = (0..6).map(|m| c[m] * w[(i + m + 3 * n - 3) % n]).sum();
            carry = d * carry + cell;
            *integral = carry;
        }
        let closure = carry / -(-nu * n as f64).exp_m1();
        (0..n).map(|i| w[i] - integral[i] - d.powi(i as i32 + 1) * closure).collect()
    }

    pub fn right(self, w: &[f64]) -> Vec<f64> {
        reversed(&self.left(&reversed(w)))
    }

    pub fn mean(self, w: &[f64]) -> Vec<f64> {
        combine(&[(0.5, &self.left(w)), (0.5, &self.right(w))])
    }

    /// Applies the centred derivative G.
    pub fn centred(self, order: usize, w: &[f64]) -> Vec<f64> {
        let half = 0.5 * self.alpha;
        let mut term = combine(&[(half, &self.left(w)), (-half, &self.right(w))]);
        let mut sum = term.clone();
        for _ in 1..order {
            term = self.mean(&term);
            sum = combine(&[(1.0, &sum), (1.0, &term)]);
        }
        sum
    }

    /// Applies the damping operator Q.
    pub fn damping(self, order: usize, w: &[f64]) -> Vec<f64> {
        let once = self.mean(w);
        combine(&[(self.alpha, &if order == 1 { once } else { self.mean(&once) })])
    }

    /// Returns the derivative u⁻, which is biased to the left.
    pub fn backward_difference(self, order: usize, w: &[f64]) -> Vec<f64> {
        let (mut term, mut sum) = (w.to_vec(), vec![0.0; w.len()]);
        for p in 1..=order {
            if p == 3 {
                sum = combine(&[(1.0, &sum), (-self.alpha, &self.mean(&term))]);
            }
            term = self.left(&term);
            sum = combine(&[(1.0, &sum), (self.alpha, &term)]);
        }
        sum
    }

    /// Returns the derivative u⁺, which is biased to the right.
    pub fn forward_difference(self, order: usize, w: &[f64]) -> Vec<f64> {
        combine(&[(-1.0, &reversed(&self.backward_difference(order, &reversed(w))))])
    }
}
