//! The variances of linear combinations of the parameters, from the factor.

use proxlm_operators::vector::{axpy, dot};

use super::lower::Lower;

/// The nonzeros of a vector, each with its index.
pub(crate) type Gradient = Vec<(usize, f64)>;

/// What is left of a variance after a subtraction is rounding error if it is under this share.
pub(super) const CANCELLED: f64 = 1e-12;

/// gᵀv.
pub(super) fn along(gradient: &Gradient, v: &[f64]) -> f64 {
    gradient.iter().map(|&(j, slope)| slope * v[j]).sum()
}

/// gᵀ(LDLᵀ)⁻¹g for each gradient g, which is indexed by position. It is a sum of squares, so nothing
/// cancels. Without dense rows it costs only the paths from g's nonzeros to the root of the tree.
pub(super) fn variances(lower: &Lower, gradients: &[Gradient]) -> Vec<f64> {
    let (tree, n) = (&lower.tree, lower.pivots.len());
    let (mut y, mut front) = (vec![0.0; n], vec![0.0; n]);
    let (mut is_reached, mut reached) = (vec![false; tree.nodes.len()], Vec::new());
    let variance = |gradient: &Gradient| {
        for &(j, slope) in gradient {
            y[j] = slope;
            let mut next = Some(tree.owners[j] as usize);
            while let Some(s) = next.filter(|&s| !is_reached[s]) {
                is_reached[s] = true;
                reached.push(s);
                next = tree.parent(s);
            }
        }
        reached.sort_unstable();
        for &s in &reached {
            lower.forward_supernode(s, &mut y, &mut front);
            is_reached[s] = false;
        }
        lower.forward_dense(&mut y);
        let square = |j: usize| std::mem::take(&mut y[j]).powi(2) / lower.pivots[j];
        let sum: f64 = match lower.dense_rows.is_empty() {
            true => reached.iter().flat_map(|&s| tree.nodes[s].columns()).map(square).sum(),
            false => (0..n).map(square).sum(),
        };
        reached.clear();
        sum
    };
    gradients.iter().map(variance).collect()
}

/// Vectors zₖ such that C − Σzₖzₖᵀ is the covariance C = (LDLᵀ)⁻¹ given that aᵀx is exact for each
/// a among the `constraints`. There is one for each independent constraint.
///
/// Gram-Schmidt makes the constraints orthonormal in the inner product of C, and zₖ = Caₖ.
pub(super) fn conditioning(lower: &Lower, constraints: &[Gradient]) -> Vec<Vec<f64>> {
    let n = lower.pivots.len();
    let (mut basis, mut images) = (Vec::<Vec<f64>>::new(), Vec::<Vec<f64>>::new());
    let mut front = vec![0.0; n];
    for (constraint, whole) in constraints.iter().zip(variances(lower, constraints)) {
        let mut a = vec![0.0; n];
        constraint.iter().for_each(|&(j, slope)| a[j] = slope);
        basis.iter().zip(&images).for_each(|(earlier, z)| axpy(-dot(&a, z), earlier, &mut a));
        let mut z = a.clone();
        lower.solve(&mut z, &mut front);
        let left = dot(&a, &z);
        if left > CANCELLED * whole {
            a.iter_mut().chain(&mut z).for_each(|entry| *entry /= left.sqrt());
            basis.push(a);
            images.push(z);
        }
    }
    images
}
