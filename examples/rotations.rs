//! Finds the rigid motion between two sets of points, with nalgebra inside the residual.

use proxlm::nalgebra::{Isometry3, Point3, UnitQuaternion, Vector3};
use proxlm::prelude::*;

fn main() -> Result<(), proxlm::Error> {
    // Points on a helix, and where a scanner saw them after a motion, with errors of a millimetre.
    let motion = Isometry3::new(Vector3::new(0.5, -1.0, 2.0), Vector3::new(0.3, -0.8, 1.1));
    let scan = |k: f64| {
        let point = Point3::new(k.cos(), k.sin(), 0.1 * k);
        (point, motion * point + 1e-3 * Vector3::from_fn(|i, _| (k * k + 2.0 * i as f64).sin()))
    };
    let pairs: Vec<_> = (0..20).map(f64::from).map(scan).collect();

    // The parameters are a rotation vector and a translation. `cast` makes constants of the data.
    let misfit = residual!(3 * pairs.len(), |p: &[T], r| {
        let rotation = UnitQuaternion::new(Vector3::from_column_slice(&p[..3]));
        let translation = Vector3::from_column_slice(&p[3..]);
        for ((point, seen), r) in pairs.iter().zip(r.chunks_mut(3)) {
            let error = rotation * point.cast::<T>() + translation - seen.cast::<T>();
            r.copy_from_slice(error.as_slice());
        }
    });
    let problem = Problem::new(misfit).names(["rx", "ry", "rz", "tx", "ty", "tz"]);
    let solution = problem.solve(&[0.0; 6])?;
    println!("{solution}\n{}", problem.uncertainty(&solution.x, Noise::Estimated)?);

    let found = UnitQuaternion::new(Vector3::from_column_slice(&solution.x[..3]));
    assert!(solution.status == Status::Converged && found.angle_to(&motion.rotation) < 1e-3);
    Ok(())
}
