//! Images of the digits 1 and 7: MNIST's, or generated ones.

mod idx;
mod strokes;

use std::path::{Path, PathBuf};

use crate::random::Random;
use crate::{DataError, reference_path};
use idx::IdxFile;

/// Greyscale images of one size, each showing a 1 or a 7.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Images {
    shape: (usize, usize),
    /// One image after another, each row by row from the top.
    pixels: Vec<u8>,
    digits: Vec<u8>,
}

impl Images {
    /// The height and width of each image.
    pub fn shape(&self) -> (usize, usize) {
        self.shape
    }

    /// Each image's digit, and its pixels row by row from the top, with 0 for the background.
    pub fn iter(&self) -> impl ExactSizeIterator<Item = (u8, &[u8])> {
        self.digits.iter().copied().zip(self.pixels.chunks_exact(self.shape.0 * self.shape.1))
    }

    /// Run number `part` (from 0) of `parts` consecutive runs of nearly equal length.
    ///
    /// # Panics
    /// Unless `part < parts`.
    pub fn shard(&self, part: usize, parts: usize) -> Self {
        assert!(part < parts, "there is no part {part} among {parts}");
        let [first, end] = [part, part + 1].map(|part| part * self.digits.len() / parts);
        let size = self.shape.0 * self.shape.1;
        Self {
            shape: self.shape,
            pixels: self.pixels[first * size..end * size].to_vec(),
            digits: self.digits[first..end].to_vec(),
        }
    }

    fn generate(count: usize, random: &mut Random) -> Self {
        let digits: Vec<u8> = (0..count).map(|i| [1, 7][i % 2]).collect();
        let pixels = digits.iter().flat_map(|&digit| strokes::draw(digit, random)).collect();
        Self { shape: (strokes::SIDE, strokes::SIDE), pixels, digits }
    }

    /// Reads the 1s and 7s of the files whose names begin with `prefix`.
    fn read(folder: &Path, prefix: &str) -> Result<Self, DataError> {
        let (images, labels) =
            (find(folder, prefix, "images", 3), find(folder, prefix, "labels", 1));
        let (images, labels) = (images?, labels?);
        let (image_file, [count, height, width]) = IdxFile::open(&images)?;
        let (label_file, [label_count]) = IdxFile::open(&labels)?;
        if count != label_count {
            let reason =
                format!("holds {count} images, but {} has {label_count} labels", labels.display());
            return Err(DataError::new(images, reason));
        }

        let mut digits = Vec::new();
        label_file.read(|_, label| digits.push(label[0]))?;
        if let Some(index) = digits.iter().position(|&digit| digit > 9) {
            let reason = format!("label {index} is {}, which is not a digit", digits[index]);
            return Err(DataError::new(labels, reason));
        }
        if let Some(digit) = [1, 7].iter().find(|digit| !digits.contains(digit)) {
            return Err(DataError::new(labels, format!("no image is labelled {digit}")));
        }

        let wanted = |digit: &u8| matches!(digit, 1 | 7);
        let mut pixels = Vec::new();
        image_file.read(|index, image| {
            if wanted(&digits[index]) {
                pixels.extend_from_slice(image);
            }
        })?;
        digits.retain(wanted);
        Ok(Self { shape: (height, width), pixels, digits })
    }
}

/// Images to train on, and others of the same size to test on.
#[derive(Clone, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub struct Digits {
    /// The training images.
    pub train: Images,
    /// The test images.
    pub test: Images,
}

impl Digits {
    /// Reads the 1s and 7s of MNIST from the folder that holds its four IDX files, gzipped or not:
    /// `train-images-idx3-ubyte`, `train-labels-idx1-ubyte`, and the same with `t10k` for `train`.
    ///
    /// # Errors
    /// If a file is missing, truncated or of another kind, or the files do not belong together.
    pub fn read(folder: impl AsRef<Path>) -> Result<Self, DataError> {
        let folder = folder.as_ref();
        if !folder.is_dir() {
            let reason = "not a folder; name the folder that holds MNIST's four IDX files";
            return Err(DataError::new(folder, reason));
        }
        let (train, test) = (Images::read(folder, "train")?, Images::read(folder, "t10k")?);
        if train.shape != test.shape {
            let [train, test] = [train.shape, test.shape].map(|(h, w)| format!("{h} × {w}"));
            let reason = format!("the training images are {train}, but the test images are {test}");
            return Err(DataError::new(folder, reason));
        }
        Ok(Self { train, test })
    }

    /// Reads MNIST from the reference data.
    ///
    /// # Errors
    /// As for [`reference_path`] and [`read`](Self::read).
    pub fn reference() -> Result<Self, DataError> {
        Self::read(reference_path("mnist")?)
    }

    /// Draws that many training and test images of 28 × 28 pixels, 1s and 7s in turn.
    pub fn generate(train: usize, test: usize, seed: u64) -> Self {
        let random = &mut Random::new(seed);
        Self { train: Images::generate(train, random), test: Images::generate(test, random) }
    }
}

/// Finds one of MNIST's files. Some archive tools turn `-idx` into `.idx`, and some put the file
/// in a folder of its own name.
fn find(folder: &Path, prefix: &str, kind: &str, rank: usize) -> Result<PathBuf, DataError> {
    let names = ['-', '.'].map(|mark| format!("{prefix}-{kind}{mark}idx{rank}-ubyte"));
    let places = [folder.to_owned(), folder.join(&names[0])];
    places
        .iter()
        .flat_map(|place| names.iter().map(move |name| (place, name)))
        .flat_map(|(place, name)| [place.join(name), place.join(format!("{name}.gz"))])
        .find(|path| path.is_file())
        .ok_or_else(|| DataError::new(folder, format!("holds no {0} or {0}.gz", names[0])))
}
