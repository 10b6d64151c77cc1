//! The generated problems have the properties that their descriptions give.

use approx::assert_relative_eq;
use proxlm::linear::LinearOperator;
use proxlm::regularizer::Regularizer;
use proxlm::residual::Residual;
use proxlm_problems::images::Digits;
use proxlm_problems::paper::{Experiment, FitzHughNagumo, GroupSignal, Svm};
use proxlm_problems::scalable::{Broyden, CurveFit, SparseRecovery, Stencil};

use crate::{evaluate, sum_of_squares};

/// Asserts that F at the truth is noise of this deviation, to four standard errors.
fn assert_noise(residual: &impl Residual, truth: &[f64], deviation: f64) {
    let m = residual.rows() as f64;
    let found = (sum_of_squares(residual, truth) / m).sqrt();
    assert_relative_eq!(found, deviation, max_relative = 4.0 / (2.0 * m).sqrt());
}

fn wave(n: usize) -> Vec<f64> {
    (0..n).map(|i| (i as f64).sin()).collect()
}

#[test]
fn the_truth_leaves_only_noise() {
    let (signal, neuron) = (GroupSignal::new(1), FitzHughNagumo::new(1));
    assert_noise(&signal.residual(), &signal.truth, 0.01);
    assert_noise(&neuron.residual(), &FitzHughNagumo::TRUTH, 0.1);
    let recovery = SparseRecovery::new(2000, 8000, 1);
    assert_noise(&recovery.residual(), &recovery.truth, 0.01);
    assert_noise(&CurveFit::new(2000, 1).residual(), &CurveFit::TRUTH, 0.05);
}

#[test]
fn the_seed_decides_the_data() {
    let data = |seed| (FitzHughNagumo::new(seed).data, Digits::generate(4, 2, seed));
    assert_eq!(data(3), data(3));
    assert!(data(3).0 != data(4).0 && data(3).1 != data(4).1);
}

#[test]
fn the_group_lasso_has_orthonormal_rows_and_five_groups() {
    let signal = GroupSignal::new(0);
    let (u, mut transposed) = (wave(200), vec![0.0; 512]);
    signal.matrix.apply_transpose(&u, &mut transposed);
    assert_relative_eq!(signal.matrix.mul(&transposed)[..], u[..], epsilon = 1e-12);
    let h = signal.regularizer().value(&signal.truth);
    assert_relative_eq!(h, 0.01 * 5.0 * 32f64.sqrt(), epsilon = 1e-14);
    assert_eq!(signal.relative_error(&signal.start()), 1.0);
}

#[test]
fn fitzhugh_nagumo_rests_at_its_equilibrium_and_fails_at_its_pole() {
    // At (V, W) = (2, 0), V′ = 0 for x₁ = ⅔ and W′ = 0 for x₅ = −2x₃.
    let states = FitzHughNagumo::simulate(&[2.0 / 3.0, 0.5, 1.0, 1.0, -2.0], &[0.0, 1.0, 5.0]);
    assert_relative_eq!(states.unwrap().concat()[..], [2.0, 0.0].repeat(3)[..], epsilon = 1e-9);
    assert!(FitzHughNagumo::simulate(&[0.0; 5], &[1.0]).is_err());
}

#[test]
fn shards_of_the_svm_make_up_the_whole() {
    let (images, x) = (Digits::generate(10, 0, 0).train, wave(784));
    let whole = Svm::new(&images);
    // All ones calls every image a 1, which half of them are.
    assert_eq!(whole.accuracy(&whole.start()), 50.0);
    let shards = (0..12).map(|part| Svm::new(&images.shard(part, 12)));
    let joined: Vec<f64> = shards.flat_map(|shard| evaluate(&shard.residual(), &x)).collect();
    assert_relative_eq!(joined[..], evaluate(&whole.residual(), &x)[..], epsilon = 1e-14);
}

#[test]
fn broyden_starts_at_its_published_residual() {
    let broyden = Broyden::new(4);
    assert_eq!(evaluate(&broyden.residual(), &broyden.start()), [-2.0, -1.0, -1.0, -3.0]);
}

#[test]
fn the_stencils_written_jacobian_is_its_automatic_one() {
    let (stencil, v) = (Stencil::new(7), wave(49));
    let (mut written, mut automatic) = ([0.0; 49], [0.0; 49]);
    stencil.jacobian(&stencil.start()).apply(&v, &mut written);
    stencil.residual().linearize(&stencil.start()).unwrap().apply(&v, &mut automatic);
    assert_relative_eq!(written[..], automatic[..], epsilon = 1e-13);
}
