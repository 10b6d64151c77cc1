//! Pose graphs in the plane, read from g2o files or generated.

use std::array;
use std::collections::HashMap;
use std::f64::consts::{PI, TAU};
use std::path::Path;

use proxlm::autodiff::Scalar;
use proxlm::nalgebra::Matrix3;
use proxlm::residual;
use proxlm::residual::Residual;

use crate::files::{number, parse_file};
use crate::random::Random;
use crate::{DataError, reference_path};

/// The standard deviations of a generated measurement: ahead, to the left, and of the turn.
const NOISE: [f64; 3] = [0.05, 0.05, 0.002];

/// A measurement of one pose, as seen from another.
#[derive(Clone, Copy, Debug)]
struct Edge {
    from: usize,
    to: usize,
    measured: [f64; 3],
    /// The upper triangular U for which UᵀU is the information matrix.
    weight: Matrix3<f64>,
}

/// Finding a robot's poses from measurements between pairs of them. x holds the two coordinates
/// and the heading of each pose.
///
/// No pose is fixed, so moving or turning the whole map leaves F unchanged, and J has a null space
/// of dimension 3.
#[derive(Clone, Debug)]
pub struct PoseGraph {
    edges: Vec<Edge>,
    start: Vec<[f64; 3]>,
}

impl PoseGraph {
    /// The graphs of the reference data, each with the ½‖F‖² that Levenberg-Marquardt with SciPy's
    /// sparse LU reaches from the file's poses. MIT has lower minima too.
    pub const MINIMA: [(&str, f64); 4] = [
        ("intel", 22.502347905),
        ("M3500", 68.956475468),
        ("INTELraw", 107.91511747),
        ("MIT", 385.33175089),
    ];

    /// Reads the `VERTEX_SE2` and `EDGE_SE2` lines of a g2o file, gzipped or not. Comments and
    /// `FIX` lines are skipped.
    ///
    /// # Errors
    /// If the file is missing or malformed.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, DataError> {
        parse_file(path.as_ref(), Self::parse)
    }

    /// Reads one of the graphs named in [`MINIMA`](Self::MINIMA) from the reference data.
    ///
    /// # Errors
    /// As for [`reference_path`] and [`read`](Self::read).
    pub fn reference(name: &str) -> Result<Self, DataError> {
        Self::read(reference_path(&format!("pose/{name}.g2o"))?)
    }

    /// Draws the graph of a robot that sweeps a square field, up one lane and down the next. Each
    /// pose is measured from the one before it and, half of the time, from the one beside it in
    /// the last lane. The start adds up the measurements along the route, and so drifts.
    pub fn generate(poses: usize, seed: u64) -> Self {
        let mut random = Random::new(seed);
        let side = poses.isqrt();
        let truth = |k: usize| match ((k / side) as f64, (k % side) as f64) {
            (lane, along) if (k / side).is_multiple_of(2) => [along, lane, 0.0],
            (lane, along) => [side as f64 - 1.0 - along, lane, PI],
        };
        let weight = Matrix3::from_diagonal(&NOISE.map(f64::recip).into());
        let measure = |from: usize, to: usize, random: &mut Random| {
            let exact = relative(truth(from), truth(to));
            let measured = array::from_fn(|i| exact[i] + random.normal(NOISE[i]));
            Edge { from, to, measured, weight }
        };

        let (mut edges, mut start) = (Vec::new(), vec![[0.0; 3]; poses]);
        for k in 1..poses {
            let step = measure(k - 1, k, &mut random);
            let ([x, y, heading], [ahead, left, turn]) = (start[k - 1], step.measured);
            let [dx, dy] = into_frame(-heading, [ahead, left]);
            start[k] = [x + dx, y + dy, wrap(heading + turn)];
            edges.push(step);
            if k >= side && k % side > 0 && random.chance(0.5) {
                edges.push(measure(k - 2 * (k % side) - 1, k, &mut random));
            }
        }
        Self { edges, start }
    }

    /// Three rows for each edge: the pose that x implies, in the frame of the measured one, and
    /// weighted by the square root of the information matrix.
    pub fn residual(&self) -> impl Residual {
        residual!(3 * self.edges.len(), move |x, r| {
            let poses = x.as_chunks().0;
            for (r, edge) in r.chunks_exact_mut(3).zip(&self.edges) {
                let [ahead, left, turn] = relative(poses[edge.from], poses[edge.to]);
                let (z, u) = (edge.measured, &edge.weight);
                let (sin, cos) = z[2].sin_cos();
                let (dx, dy) = (ahead - z[0], left - z[1]);
                let e = [cos * dx + sin * dy, cos * dy - sin * dx, wrap(turn - z[2])];
                r[0] = u[(0, 0)] * e[0] + u[(0, 1)] * e[1] + u[(0, 2)] * e[2];
                r[1] = u[(1, 1)] * e[1] + u[(1, 2)] * e[2];
                r[2] = u[(2, 2)] * e[2];
            }
        })
    }

    /// The poses that the file gives, in its order, or those of the generated route.
    pub fn start(&self) -> Vec<f64> {
        self.start.concat()
    }

    /// The poses in `x` as seen from the first, with headings between −π and π. This is the same
    /// for all maps that differ only by a shift and a turn.
    pub fn anchored(x: &[f64]) -> Vec<f64> {
        let poses = x.as_chunks().0;
        let seen = poses.iter().map(|&pose| relative(poses[0], pose));
        seen.flat_map(|[ahead, left, turn]| [ahead, left, wrap(turn)]).collect()
    }

    fn parse(text: &str) -> Result<Self, String> {
        let mut graph = Self { edges: Vec::new(), start: Vec::new() };
        let mut positions = HashMap::new();
        // Vertices are read in a pass of their own, as an edge may come before those that it joins.
        for reading_edges in [false, true] {
            for (index, line) in text.lines().enumerate() {
                let words: Vec<&str> = line.split_whitespace().collect();
                match words[..] {
                    ["VERTEX_SE2", ref fields @ ..] if !reading_edges => {
                        graph.add_vertex(fields, &mut positions)
                    }
                    ["EDGE_SE2", ref fields @ ..] if reading_edges => {
                        graph.add_edge(fields, &positions)
                    }
                    [] | ["VERTEX_SE2" | "EDGE_SE2" | "FIX", ..] => Ok(()),
                    [word, ..] if word.starts_with('#') => Ok(()),
                    [word, ..] => Err(format!("expected VERTEX_SE2 or EDGE_SE2, found {word:?}")),
                }
                .map_err(|reason| format!("line {}: {reason}", index + 1))?;
            }
        }
        if graph.edges.is_empty() { Err("has no EDGE_SE2 line".into()) } else { Ok(graph) }
    }

    /// The fields are an id and a pose.
    fn add_vertex(
        &mut self,
        fields: &[&str],
        positions: &mut HashMap<i64, usize>,
    ) -> Result<(), String> {
        let ([id], pose) = ids_and_values(fields)?;
        if positions.insert(id, self.start.len()).is_some() {
            return Err(format!("vertex {id} is given twice"));
        }
        self.start.push(pose);
        Ok(())
    }

    /// The fields are two ids, a pose, and the upper triangle of the information matrix by rows.
    fn add_edge(&mut self, fields: &[&str], positions: &HashMap<i64, usize>) -> Result<(), String> {
        let ([from, to], [ahead, left, turn, a, b, c, d, e, f]) = ids_and_values(fields)?;
        let position = |id| positions.get(&id).copied().ok_or(format!("there is no vertex {id}"));
        let factor = Matrix3::new(a, b, c, b, d, e, c, e, f).cholesky();
        let weight =
            factor.ok_or("the information matrix is not positive definite")?.l().transpose();
        let (from, to) = (position(from)?, position(to)?);
        self.edges.push(Edge { from, to, measured: [ahead, left, turn], weight });
        Ok(())
    }
}

/// Parses the fields of a line: whole numbers that name vertices, then finite numbers.
fn ids_and_values<const IDS: usize, const VALUES: usize>(
    fields: &[&str],
) -> Result<([i64; IDS], [f64; VALUES]), String> {
    if fields.len() != IDS + VALUES {
        return Err(format!("expected {} numbers, found {}", IDS + VALUES, fields.len()));
    }
    let (mut ids, mut values) = ([0; IDS], [0f64; VALUES]);
    for (id, word) in ids.iter_mut().zip(fields) {
        *id = word.parse().map_err(|_| format!("expected a vertex's id, found {word:?}"))?;
    }
    for (value, word) in values.iter_mut().zip(&fields[IDS..]) {
        *value = number(word)?;
        if !value.is_finite() {
            return Err(format!("expected a finite number, found {word:?}"));
        }
    }
    Ok((ids, values))
}

/// The pose `to` in the frame of the pose `from`.
#[inline]
fn relative<T: Scalar>(from: [T; 3], to: [T; 3]) -> [T; 3] {
    let [ahead, left] = into_frame(from[2], [to[0] - from[0], to[1] - from[1]]);
    [ahead, left, to[2] - from[2]]
}

/// A vector in the frame of a robot with this heading.
#[inline]
fn into_frame<T: Scalar>(heading: T, [x, y]: [T; 2]) -> [T; 2] {
    let (sin, cos) = heading.sin_cos();
    [cos * x + sin * y, cos * y - sin * x]
}

/// The same angle between −π and π.
#[inline]
fn wrap<T: Scalar>(angle: T) -> T {
    angle - TAU * (angle.re() / TAU).round()
}
