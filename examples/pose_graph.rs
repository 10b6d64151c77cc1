//! Corrects a robot's drifting map, from measurements between its poses.
//!
//! The robot drives ten laps of a circle. It measures each step, and recognises every fifth place
//! from the lap before. That makes 6,000 unknowns, a sparse and ill-conditioned J, and no options.

use std::f64::consts::TAU;

use proxlm::prelude::*;
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::{Distribution, StandardNormal};

const LAP: usize = 200;
const POSES: usize = 10 * LAP;
/// The noise of a measurement: in metres ahead and to the left, and in radians.
const NOISE: [f64; 3] = [0.02, 0.02, 0.004];

/// One pose as seen from another. A pose is two coordinates and a heading.
fn relative<T: Scalar>(from: [T; 3], to: [T; 3]) -> [T; 3] {
    let ((sin, cos), dx, dy) = (from[2].sin_cos(), to[0] - from[0], to[1] - from[1]);
    [cos * dx + sin * dy, cos * dy - sin * dx, to[2] - from[2]]
}

fn truth(k: usize) -> [f64; 3] {
    let heading = TAU * k as f64 / LAP as f64;
    [30.0 * heading.sin(), 30.0 * (1.0 - heading.cos()), heading]
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let mut random = Xoshiro256PlusPlus::seed_from_u64(0);
    let mut measure = |(from, to): (usize, usize)| {
        let exact = relative(truth(from), truth(to));
        let noise: [f64; 3] = [(); 3].map(|()| StandardNormal.sample(&mut random));
        (from, to, [0, 1, 2].map(|i| exact[i] + NOISE[i] * noise[i]))
    };
    let steps = (1..POSES).map(|k| (k - 1, k));
    let revisits = (LAP..POSES).step_by(5).map(|k| (k - LAP, k));
    let edges: Vec<_> = steps.chain(revisits).map(&mut measure).collect();

    // The start adds up the steps, so its error grows along the route.
    let mut start = vec![truth(0)];
    for &(from, _, [ahead, left, turn]) in &edges[..POSES - 1] {
        let [x, y, heading] = start[from];
        let (sin, cos) = heading.sin_cos();
        start.push([x + cos * ahead - sin * left, y + sin * ahead + cos * left, heading + turn]);
    }

    let residual = residual!(3 * edges.len(), |x, r| {
        let poses = x.as_chunks().0;
        for (r, &(from, to, measured)) in r.chunks_exact_mut(3).zip(&edges) {
            let seen = relative(poses[from], poses[to]);
            (0..3).for_each(|i| r[i] = (seen[i] - measured[i]) / NOISE[i]);
        }
    });
    let solution = Problem::new(residual).solve(start.as_flattened())?;
    println!("{solution}");

    // Nothing fixes where the map lies, so it is judged as seen from its first pose.
    let error = |poses: &[[f64; 3]]| {
        let seen = poses.iter().map(|&pose| relative(poses[0], pose)).zip((0..).map(truth));
        seen.map(|(a, b)| f64::hypot(a[0] - b[0], a[1] - b[1])).sum::<f64>() / POSES as f64
    };
    let (before, after) = (error(&start), error(solution.x.as_chunks().0));
    println!("mean error: {before:.2} m from the steps alone, {after:.2} m corrected");
    assert_eq!(solution.status, Status::Converged);
    assert!(after < before / 3.0);
    Ok(())
}
