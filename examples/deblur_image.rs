//! Deblurs an image by isotropic total variation, with every pixel kept between black and white.
//!
//! Given a path, it writes the true, the blurred and the restored image there as a PNG.

use std::fs::File;

use proxlm::prelude::*;
use rand::{SeedableRng, rngs::Xoshiro256PlusPlus};
use rand_distr::{Distribution, Normal};

const SIDE: usize = 96;

/// A ring, a square and some thin bars.
fn scene(pixel: usize) -> f64 {
    let (row, column) = (pixel / SIDE, pixel % SIDE);
    let radius = (row as f64 - 34.0).hypot(column as f64 - 34.0);
    match (row, column) {
        _ if (10.0..24.0).contains(&radius) => 1.0,
        (44..86, 48..88) => 0.55,
        (68..88, 8..40) if column % 8 < 4 => 0.8,
        _ => 0.0,
    }
}

/// Averages over 5 × 5 pixels, taking the image as black beyond its edges.
fn blur(image: &[f64], out: &mut [f64]) {
    let window = |i: usize| i.saturating_sub(2)..SIDE.min(i + 3);
    for (pixel, out) in out.iter_mut().enumerate() {
        let rows = window(pixel / SIDE).map(|row| &image[row * SIDE..][window(pixel % SIDE)]);
        *out = rows.flatten().sum::<f64>() / 25.0;
    }
}

fn main() -> Result<(), Box<dyn std::error::Error>> {
    let n = SIDE * SIDE;
    let truth: Vec<f64> = (0..n).map(scene).collect();
    let (mut random, noise) = (Xoshiro256PlusPlus::seed_from_u64(0), Normal::new(0.0, 0.03)?);
    let mut blurred = vec![0.0; n];
    blur(&truth, &mut blurred);
    blurred.iter_mut().for_each(|value| *value += noise.sample(&mut random));

    // The total variation is the length of the gradient, summed over the pixels.
    let gradient = ImageGradient::new(SIDE, SIDE);
    let solution = Problem::new(Linear::new(Closures::new((n, n), blur, blur), &blurred))
        .penalize(&gradient, GroupLasso::new(0.004, gradient.pixels()))
        .bounds(vec![0.0; n], vec![1.0; n])
        .options(Options::default().tolerance(1e-6))
        .solve(&vec![0.5; n])?;
    println!("{solution}");

    let error =
        |x: &[f64]| x.iter().zip(&truth).map(|(x, t)| (x - t).abs()).sum::<f64>() / n as f64;
    println!("mean error: {:.4} blurred, {:.4} restored", error(&blurred), error(&solution.x));
    assert_eq!(solution.status, Status::Converged);
    assert!(error(&solution.x) < error(&blurred) / 3.0);

    if let Some(path) = std::env::args().nth(1) {
        write_side_by_side(File::create(path)?, [&truth, &blurred, &solution.x])?;
    }
    Ok(())
}

/// Writes the images at three times their size, with a white line after each.
fn write_side_by_side(file: File, images: [&[f64]; 3]) -> Result<(), png::EncodingError> {
    let mut bytes = Vec::new();
    for row in (0..SIDE).flat_map(|row| [row; 3]) {
        let values =
            images.iter().flat_map(|image| image[row * SIDE..][..SIDE].iter().chain(&[1.0]));
        bytes.extend(values.flat_map(|value| [(255.0 * value).round() as u8; 3]));
    }
    let encoder = png::Encoder::new(file, 9 * (SIDE as u32 + 1), 3 * SIDE as u32);
    encoder.write_header()?.write_image_data(&bytes)
}
