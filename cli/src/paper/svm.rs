//! The SVM's images and table, and its figure of the pixels that decide.

use std::path::Path;

use proxlm_problems::images::Digits;
use proxlm_problems::paper::{Experiment, Solver, Svm};
use serde_json::{Value, json};

use super::study::{Published, Run, Study};
use crate::Failure;
use crate::output::fixed;
use crate::output::plot::{Axis, Figure, Panel, Series};

/// MNIST's numbers of training and test images of a 1 or a 7.
const MNIST_COUNTS: (usize, usize) = (13_007, 2163);

/// The numbers generated in their place: fewer, so that a first run is quick.
const GENERATED_COUNTS: (usize, usize) = (4000, 1000);

pub(super) const HOW_TO_GET_MNIST: &str = "\
For the paper's SVM, pass --mnist DIR, where DIR holds these files of MNIST, gzipped or not:
  train-images-idx3-ubyte  train-labels-idx1-ubyte  t10k-images-idx3-ubyte  t10k-labels-idx1-ubyte";

/// The SVM on training images, with others to test it on.
pub(super) struct Classifier {
    digits: Digits,
    train: Svm,
    test: Svm,
    generated: bool,
}

impl Classifier {
    /// Reads the images in the folder `mnist`, or generates some.
    pub fn new(mnist: Option<&Path>, seed: u64) -> Result<Self, Failure> {
        let digits = match mnist {
            Some(folder) => Digits::read(folder)?,
            None => Digits::generate(GENERATED_COUNTS.0, GENERATED_COUNTS.1, seed),
        };
        let (train, test) = (Svm::new(&digits.train), Svm::new(&digits.test));
        Ok(Self { digits, train, test, generated: mnist.is_none() })
    }

    fn counts(&self) -> (usize, usize) {
        (self.digits.train.iter().len(), self.digits.test.iter().len())
    }

    /// Where pixel `index` lies, as (column, row).
    fn place(&self, index: usize) -> (f64, f64) {
        let width = self.digits.train.shape().1;
        ((index % width) as f64, (index / width) as f64)
    }

    /// The mean training image in faint grey, to show where the digits lie.
    fn backdrop(&self) -> Vec<Series> {
        let (height, width) = self.digits.train.shape();
        let mut ink = vec![0.0; height * width];
        for (_, pixels) in self.digits.train.iter() {
            ink.iter_mut().zip(pixels).for_each(|(ink, &pixel)| *ink += f64::from(pixel));
        }
        let scale = 255.0 * self.counts().0 as f64;
        let inked = ink.iter().map(|ink| ink / scale).enumerate().filter(|&(_, ink)| ink > 0.1);
        inked.map(|(index, ink)| Series::squares([self.place(index)]).opacity(0.35 * ink)).collect()
    }

    /// The nonzero weights, the more opaque the larger.
    fn weights(&self, x: &[f64]) -> Vec<Series> {
        let largest = x.iter().fold(0.0, |largest, weight| weight.abs().max(largest));
        let square = |(index, weight): (usize, &f64)| {
            let opacity = 0.3 + 0.7 * weight.abs() / largest;
            Series::squares([self.place(index)]).opacity(opacity).colour(usize::from(*weight < 0.0))
        };
        x.iter().enumerate().filter(|&(_, &weight)| weight != 0.0).map(square).collect()
    }
}

fn nonzeros(x: &[f64]) -> usize {
    x.iter().filter(|&&weight| weight != 0.0).count()
}

impl Study for Classifier {
    const NAME: &str = "svm";
    const TITLE: &str = "Nonlinear SVM";
    const FIGURE_FILE: &str = "pixels.svg";
    const DECIMALS: usize = 2;
    const COLUMNS: &[&str] = &["train %", "test %", "nonzeros"];

    fn experiment(&self) -> &impl Experiment {
        &self.train
    }

    fn describe(&self, seed: u64) -> String {
        let (train, test) = self.counts();
        let images = format!("{train} training and {test} test images of 1s and 7s");
        let source = if self.generated {
            format!(
                "{images}, generated with seed {seed}.\nThey are not MNIST, so the paper's figures \
                 do not apply.\n{HOW_TO_GET_MNIST}"
            )
        } else if self.published().is_empty() {
            format!("{images}. These are not MNIST's counts, so the paper's figures do not apply.")
        } else {
            format!("{images}, as in the paper.")
        };
        format!("F = 1 − tanh(b ⊙ Ax), h = 0.1·Σ√|xᵢ|\n{source}")
    }

    fn cells(&self, x: &[f64]) -> Vec<String> {
        let [train, test] = [&self.train, &self.test].map(|images| fixed(images.accuracy(x), 2));
        vec![train, test, nonzeros(x).to_string()]
    }

    fn annotate(&self, x: &[f64], result: &mut Value) {
        result["images"] = json!(if self.generated { "generated" } else { "mnist" });
        result["train_accuracy"] = json!(self.train.accuracy(x));
        result["test_accuracy"] = json!(self.test.accuracy(x));
        result["nonzeros"] = json!(nonzeros(x));
    }

    fn published(&self) -> &[Published] {
        if self.generated || self.counts() != MNIST_COUNTS {
            return &[];
        }
        &[
            Published(
                Solver::R2,
                [57.11, 66.28, 123.39],
                &["99.80", "99.35", ""],
                [1359, 1085, 1359],
            ),
            Published(
                Solver::Tr,
                [49.80, 72.37, 122.17],
                &["99.83", "99.26", ""],
                [267, 171, 10478],
            ),
            Published(
                Solver::LmR2,
                [54.36, 65.86, 120.21],
                &["99.83", "99.35", ""],
                [23, 3567, 1276],
            ),
            Published(
                Solver::LmtrR2,
                [49.43, 68.26, 117.69],
                &["99.81", "99.12", ""],
                [24, 3925, 1420],
            ),
        ]
    }

    fn figure(&self, runs: &[Run]) -> Result<Figure, Failure> {
        let (height, width) = self.digits.train.shape();
        let columns = Axis::linear("column").between(-0.5, width as f64 - 0.5);
        let rows = Axis::linear("row").between(height as f64 - 0.5, -0.5);
        let key = [
            Series::squares([]).colour(0).label("speaks for a 1"),
            Series::squares([]).colour(1).label("speaks for a 7"),
            Series::squares([]).opacity(0.3).label("mean image"),
        ];
        let background = [&key[..], &self.backdrop()].concat();
        let panels = runs.iter().map(|run @ Run { solution, .. }| {
            let title = format!("{}: {} pixels", run.name(), nonzeros(&solution.x));
            let series = background.iter().cloned().chain(self.weights(&solution.x));
            Panel::new(title, columns.clone(), rows.clone(), series)
        });
        let source = if self.generated { "generated images" } else { "MNIST" };
        Ok(Figure::new(format!("SVM weights on {source}"), panels).grid(3, (320, 304)))
    }
}
