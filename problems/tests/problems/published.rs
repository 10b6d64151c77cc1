//! NIST, MINPACK, bundle adjustment and the sparse sets, against their published figures.

use std::fs;

use approx::assert_relative_eq;
use proxlm_problems::bundle::BundleAdjustment;
use proxlm_problems::minpack::{Function, Run};
use proxlm_problems::nist::Dataset;
use proxlm_problems::reference_path;
use proxlm_problems::sparse::SparseSet;

use crate::{evaluate, sum_of_squares};

#[test]
#[ignore = "needs PROXLM_DATA"]
fn nist_models_give_the_certified_sums_of_squares() {
    let sets = Dataset::all().unwrap();
    assert_eq!(sets.len(), 27);
    for set in sets {
        let sum = sum_of_squares(&set.residual(), &set.certified);
        // Parameters of eleven digits leave Lanczos1 a sum of 10⁻²⁰, where the true one is 10⁻²⁵.
        let error = (sum - set.sum_of_squares).abs();
        assert!(error <= 1e-9 * set.sum_of_squares + 1e-19, "{}: {sum}", set.name);

        let mut nearly = set.certified.clone();
        assert_eq!(set.correct_digits(&nearly), 11.0);
        nearly[1] *= 1.0 + 1e-4;
        assert_relative_eq!(set.correct_digits(&nearly), 4.0, epsilon = 1e-6);
        nearly[0] = f64::NAN;
        assert_eq!(set.correct_digits(&nearly), 0.0);
    }
}

#[test]
#[ignore = "needs PROXLM_DATA"]
fn minpack_runs_have_the_published_sizes_and_norms() {
    let table = fs::read_to_string(reference_path("minpack-results.md").unwrap()).unwrap();
    let numbers =
        |line: &str| line.split('|').filter_map(|cell| cell.trim().parse().ok()).collect();
    let rows: Vec<Vec<f64>> =
        table.lines().map(numbers).filter(|row: &Vec<f64>| row.len() > 6).collect();
    assert_eq!((rows.len(), Run::all().len()), (53, 53));
    for (run, row) in Run::all().iter().zip(rows) {
        let sizes =
            [run.function as usize + 1, run.start().len(), run.rows].map(|size| size as f64);
        assert_eq!((&sizes[..], run.factor, run.final_norm), (&row[..3], row[3], row[5]), "{run}");
        let norm = sum_of_squares(&run.residual(), &run.start()).sqrt();
        assert!((norm / row[4] - 1.0).abs() < 1e-7, "{run}: {norm}");
    }
}

#[test]
fn minpack_functions_vanish_at_their_known_roots() {
    let node = 0.5 / 3f64.sqrt();
    for (function, root, rows) in [
        (Function::Rosenbrock, &[1.0, 1.0][..], 2),
        (Function::HelicalValley, &[1.0, 0.0, 0.0], 3),
        (Function::PowellSingular, &[0.0; 4], 4),
        (Function::FreudensteinRoth, &[5.0, 4.0], 2),
        (Function::Box3d, &[1.0, 10.0, 1.0], 10),
        (Function::BrownAlmostLinear, &[1.0; 10], 10),
        // Two-point Gauss quadrature has equal weights and is exact up to degree 3.
        (Function::Chebyquad, &[0.5 - node, 0.5 + node], 3),
    ] {
        let run = Run::all().into_iter().find(|run| run.function == function).unwrap();
        let values = evaluate(&run.residual(), root);
        assert!(values[..rows].iter().all(|value| value.abs() < 1e-14), "{run}: {values:?}");
    }
}

#[test]
#[ignore = "needs PROXLM_DATA"]
fn bundle_adjustment_starts_at_the_published_cost() {
    let bundle = BundleAdjustment::reference().unwrap();
    assert_eq!(bundle.block_sizes().iter().sum::<usize>(), 49 * 9 + 7776 * 3);
    assert_eq!(evaluate(&bundle.residual(), &bundle.start()).len(), 63_686);
    let cost = sum_of_squares(&bundle.residual(), &bundle.start()) / 2.0;
    assert_relative_eq!(cost, 850_912.5, epsilon = 0.05);
}

#[test]
fn a_bundle_file_is_projected_or_refused() {
    let read = |text: &str| {
        let file = tempfile::NamedTempFile::new().unwrap();
        fs::write(&file, text).unwrap();
        BundleAdjustment::read(&file).map_err(|error| error.reason)
    };
    // A quarter turn about z takes (1, 0, −2) to (0, 1, −2), so p = (0, ½), and the distortion
    // 1 + 4‖p‖² doubles it. The second camera does not turn.
    let quarter = std::f64::consts::FRAC_PI_2;
    let cameras = format!("0 0 {quarter} 0 0 0 10 4 0\n0 0 0 1 0 0 10 0 0");
    let bundle = read(&format!("2 1 2\n0 0 0 3\n1 0 0 0\n{cameras}\n1 0 -2")).unwrap();
    let values = evaluate(&bundle.residual(), &bundle.start());
    assert_relative_eq!(values[..], [0.0, 7.0, 10.0, 0.0], epsilon = 1e-12);

    assert!(read("1 1 999999999999\n0 0 1 1").unwrap_err().contains("truncated"));
    assert!(read("1 1 1\n0 1 1 1").unwrap_err().contains("point 1 of 1"));
    assert!(read("1 1 1\n0 0 1 1\n0 0").unwrap_err().contains("declares 12 parameters"));
}

#[test]
#[ignore = "needs PROXLM_DATA"]
fn sparse_sets_have_the_published_shapes() {
    let shapes = [(1000, 47_117), (32_561, 123), (1033, 320), (1850, 712), (1850, 712)];
    for (set, shape) in SparseSet::ALL.iter().zip(shapes) {
        let (matrix, rhs) = set.reference().unwrap();
        assert_eq!((matrix.shape(), rhs.len()), (shape, shape.0), "{}", set.name);
    }
}
