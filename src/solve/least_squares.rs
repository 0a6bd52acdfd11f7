//! The small problem of GMRES, in the coordinates of its basis: the sum of directions whose image is nearest to z.
//!
//! A list of coordinates may be shorter than the basis, and the rest are then 0.

/// The images of the directions are Q·R, with orthonormal columns in Q.
#[derive(Default)]
pub(super) struct LeastSquares {
    /// They are orthonormal too.
    pub directions: Vec<Vec<f64>>,
    q: Vec<Vec<f64>>,
    r: Vec<Vec<f64>>,
    /// Qᵀz, and z − QQᵀz.
    projections: Vec<f64>,
    residual: Vec<f64>,
}

impl LeastSquares {
    /// Returns the length of z.
    pub fn begin(&mut self, z: Vec<f64>) -> f64 {
        let length = dot(&z, &z).sqrt();
        self.residual = z;
        self.projections = remove_parts(&self.q, &mut self.residual);
        length
    }

    pub fn residual(&self) -> f64 {
        dot(&self.residual, &self.residual).sqrt()
    }

    /// Returns the part of the residual that has not been searched. If there is none, the iteration has stalled, and the
    /// last vector of the basis serves.
    pub fn next_direction(&self) -> Vec<f64> {
        let unsearched = |mut direction: Vec<f64>| {
            remove_parts(&self.directions, &mut direction);
            let length = dot(&direction, &direction).sqrt().copysign(*direction.last()?);
            (length != 0.0).then(|| direction.iter().map(|entry| entry / length).collect())
        };
        let last = || Vec::from_iter((1..=self.residual.len()).map(|count| f64::from(count == self.residual.len())));
        unsearched(self.residual.clone()).unwrap_or_else(last)
    }

    pub fn add(&mut self, direction: Vec<f64>, mut image: Vec<f64>) {
        let mut column = remove_parts(&self.q, &mut image);
        let length = dot(&image, &image).sqrt();
        column.push(length);
        image.iter_mut().for_each(|entry| *entry /= length);
        self.residual.resize(image.len(), 0.0);
        self.projections.extend(remove_parts(std::slice::from_ref(&image), &mut self.residual));
        self.directions.push(direction);
        self.q.push(image);
        self.r.push(column);
    }

    /// Returns the weight of each direction.
    pub fn solution(&self) -> Vec<f64> {
        let mut weights = self.projections.clone();
        self.divide(&mut weights);
        weights
    }

    pub fn combine_directions(&self, weights: &[f64]) -> Vec<f64> {
        let mut sum = vec![0.0; self.directions.last().map_or(0, Vec::len)];
        for (direction, weight) in self.directions.iter().zip(weights) {
            sum.iter_mut().zip(direction).for_each(|(sum, entry)| *sum += weight * entry);
        }
        sum
    }

    /// Inverse iteration on RᵀR. Each round brings the estimate down towards the value.
    pub fn least_singular_value(&self) -> f64 {
        let (count, mut growth) = (self.r.len(), 0.0);
        let mut x = vec![(count as f64).sqrt().recip(); count];
        for _ in 0..count.min(4) {
            for (row, column) in self.r.iter().enumerate() {
                x[row] = (x[row] - dot(&column[..row], &x)) / column[row];
            }
            self.divide(&mut x);
            growth = dot(&x, &x).sqrt();
            x.iter_mut().for_each(|x| *x /= growth);
        }
        growth.sqrt().recip()
    }

    /// Replaces `x` by R⁻¹x.
    fn divide(&self, x: &mut [f64]) {
        for (index, column) in self.r.iter().enumerate().rev() {
            let (above, [own, ..]) = x.split_at_mut(index) else { unreachable!("a value for each column") };
            *own /= column[index];
            above.iter_mut().zip(column).for_each(|(x, r)| *x -= r * *own);
        }
    }
}

/// Takes from `x` its part along each of some orthonormal vectors, and returns those parts.
fn remove_parts(vectors: &[Vec<f64>], x: &mut [f64]) -> Vec<f64> {
    let remove = |vector: &Vec<f64>| {
        let part = dot(vector, x);
        x.iter_mut().zip(vector).for_each(|(x, entry)| *x -= part * entry);
        part
    };
    vectors.iter().map(remove).collect()
}

fn dot(a: &[f64], b: &[f64]) -> f64 {
    a.iter().zip(b).map(|(a, b)| a * b).sum()
}
