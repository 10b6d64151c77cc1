//! Differences of sequences and images.

use proxlm_operators::linear::{Differences, ImageGradient, LinearOperator};
use proxlm_operators::residual::Residual;

#[test]
fn the_kth_differences_of_a_kth_power_are_k_factorial() {
    for (order, factorial) in [1.0, 1.0, 2.0, 6.0, 24.0].into_iter().enumerate() {
        let x: Vec<f64> = (0..9).map(|i| f64::from(i).powi(order as i32)).collect();
        let mut out = vec![0.0; 9 - order];
        Differences::new(9, order).evaluate(&x, &mut out).unwrap();
        assert_eq!(out, vec![factorial; 9 - order]);
    }
    assert_eq!(Differences::new(3, usize::MAX).shape(), (0, 3));
    assert!(Differences::new(3, 1).evaluate(&[0.0; 4], &mut [0.0; 2]).is_err());
}

#[test]
fn the_gradient_of_a_ramp_is_constant_but_for_the_edges() {
    let (gradient, mut out) = (ImageGradient::new(2, 3), [f64::NAN; 12]);
    gradient.apply(&[0.0, 1.0, 2.0, 5.0, 6.0, 7.0], &mut out);
    assert_eq!(out, [1.0, 5.0, 1.0, 5.0, 0.0, 5.0, 1.0, 0.0, 1.0, 0.0, 0.0, 0.0]);

    let mut neighbours = [0.0; 6];
    assert!(gradient.gram_diagonal(None, &mut neighbours));
    assert_eq!(neighbours, [2.0, 3.0, 2.0, 2.0, 3.0, 2.0]);
    assert_eq!(gradient.stored_entries(usize::MAX).unwrap().values.len(), 14);
    assert_eq!(ImageGradient::new(4, 0).shape(), (0, 0));
}

#[test]
fn the_stencil_of_an_image_gradient_agrees_with_its_entries() {
    for (height, width) in [(1, 1), (1, 5), (5, 1), (2, 2), (3, 2), (4, 37)] {
        let (gradient, n) = (ImageGradient::new(height, width), height * width);
        let v = Vec::from_iter((0..n).map(|p| (p * p % 11) as f64));
        let u = Vec::from_iter((0..2 * n).map(|i| (1 + i * i % 13) as f64));
        let (mut image, mut pull) = (vec![0.0; 2 * n], vec![0.0; n]);
        let entries = gradient.stored_entries(usize::MAX).unwrap();
        for i in 0..2 * n {
            let (columns, values) = entries.row(i);
            for (&j, value) in columns.iter().zip(values) {
                image[i] += value * v[j as usize];
                pull[j as usize] += value * u[i];
            }
        }
        let mut found = (vec![f64::NAN; 2 * n], vec![f64::NAN; n]);
        gradient.apply(&v, &mut found.0);
        gradient.apply_transpose(&u, &mut found.1);
        assert_eq!(found, (image, pull));
    }
}
