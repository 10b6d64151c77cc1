//! Bundle adjustment, in the format and camera model of Agarwal, Snavely, Seitz and Szeliski,
//! "Bundle Adjustment in the Large".

use std::array;
use std::path::Path;

use proxlm::autodiff::Scalar;
use proxlm::residual;
use proxlm::residual::Residual;

use crate::files::{number, parse_file};
use crate::{DataError, reference_path};

/// A camera's parameters: a rotation vector, a translation, a focal length and two distortions.
const CAMERA: usize = 9;
/// A point's parameters.
const POINT: usize = 3;

/// Where one camera saw one point.
#[derive(Clone, Copy, Debug)]
struct Observation {
    camera: usize,
    point: usize,
    pixel: [f64; 2],
}

/// Finding cameras and points from where the points appear. x holds the cameras, then the points.
#[derive(Clone, Debug)]
pub struct BundleAdjustment {
    cameras: usize,
    points: usize,
    observations: Vec<Observation>,
    start: Vec<f64>,
}

impl BundleAdjustment {
    /// Reads a problem file, gzipped or not.
    ///
    /// # Errors
    /// If the file is missing or malformed.
    pub fn read(path: impl AsRef<Path>) -> Result<Self, DataError> {
        parse_file(path.as_ref(), Self::parse)
    }

    /// Reads the problem of 49 cameras and 7,776 points from the reference data.
    ///
    /// # Errors
    /// As for [`reference_path`] and [`read`](Self::read).
    pub fn reference() -> Result<Self, DataError> {
        Self::read(reference_path("bal/problem-49-7776-pre.txt.gz")?)
    }

    /// The projected minus the observed position, two rows for each observation.
    pub fn residual(&self) -> impl Residual {
        residual!(2 * self.observations.len(), move |x, r| {
            let (cameras, points) = x.split_at(CAMERA * self.cameras);
            let (cameras, points) = (cameras.as_chunks().0, points.as_chunks().0);
            for (r, seen) in r.chunks_exact_mut(2).zip(&self.observations) {
                let [u, v] = project(&cameras[seen.camera], &points[seen.point]);
                r[0] = u - seen.pixel[0];
                r[1] = v - seen.pixel[1];
            }
        })
    }

    /// The cameras and points that the file gives.
    pub fn start(&self) -> Vec<f64> {
        self.start.clone()
    }

    /// The lengths of x's consecutive blocks, for a block preconditioner: 9 for each camera, then
    /// 3 for each point.
    pub fn block_sizes(&self) -> Vec<usize> {
        [vec![CAMERA; self.cameras], vec![POINT; self.points]].concat()
    }

    fn parse(text: &str) -> Result<Self, String> {
        let mut words = text.split_whitespace();
        let mut word = || words.next().ok_or("truncated: it ends before its last observation");
        let (cameras, points, count): (usize, usize, usize) =
            (number(word()?)?, number(word()?)?, number(word()?)?);

        let mut observations = Vec::new();
        for index in 0..count {
            let (camera, point) = (number(word()?)?, number(word()?)?);
            if camera >= cameras || point >= points {
                return Err(format!(
                    "observation {index} has camera {camera} of {cameras} and point {point} of {points}"
                ));
            }
            let pixel = [number(word()?)?, number(word()?)?];
            observations.push(Observation { camera, point, pixel });
        }

        let start: Vec<f64> = words.map(number).collect::<Result<_, _>>()?;
        let n = cameras.saturating_mul(CAMERA).saturating_add(points.saturating_mul(POINT));
        if start.len() != n {
            return Err(format!("declares {n} parameters, but has {}", start.len()));
        }
        Ok(Self { cameras, points, observations, start })
    }
}

/// f·(1 + k₁‖p‖² + k₂‖p‖⁴)·p, where p = −(P₁, P₂)/P₃ and P = RX + t: the camera looks along −z.
#[inline]
fn project<T: Scalar>(camera: &[T; CAMERA], point: &[T; POINT]) -> [T; 2] {
    let [w1, w2, w3, t1, t2, t3, focal, k1, k2] = *camera;
    let [x, y, z] = rotate([w1, w2, w3], *point);
    let depth = -(z + t3);
    let (u, v) = ((x + t1) / depth, (y + t2) / depth);
    let squared_radius = u * u + v * v;
    let scale = focal * (1.0 + squared_radius * (k1 + k2 * squared_radius));
    [scale * u, scale * v]
}

/// Rodrigues' formula for turning x by θ = ‖w‖ about w:
/// x·cos θ + (w × x)·sin θ/θ + w·(wᵀx)(1 − cos θ)/θ².
#[inline]
fn rotate<T: Scalar>(w: [T; 3], x: [T; 3]) -> [T; 3] {
    let dot = |a: [T; 3], b: [T; 3]| a[0] * b[0] + a[1] * b[1] + a[2] * b[2];
    let cross = [w[1] * x[2] - w[2] * x[1], w[2] * x[0] - w[0] * x[2], w[0] * x[1] - w[1] * x[0]];
    let squared_angle = dot(w, w);
    if squared_angle < f64::EPSILON {
        // The first-order form has the right derivative at θ = 0, where the formula is 0/0.
        return array::from_fn(|i| x[i] + cross[i]);
    }
    let angle = squared_angle.sqrt();
    let (sin, cos) = angle.sin_cos();
    let (across, along) = (sin / angle, dot(w, x) * (1.0 - cos) / squared_angle);
    array::from_fn(|i| x[i] * cos + cross[i] * across + w[i] * along)
}
