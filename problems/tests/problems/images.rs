//! Reading MNIST's files, as people have them.

use std::fs;
use std::io::Write;

use flate2::{Compression, write::GzEncoder};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use proxlm_problems::images::Digits;
use tempfile::TempDir;

const IMAGES: &str = "train-images-idx3-ubyte";
const LABELS: &str = "train-labels-idx1-ubyte";

fn idx(dimensions: &[u32], entries: impl IntoIterator<Item = u8>) -> Vec<u8> {
    let sizes = dimensions.iter().flat_map(|size| size.to_be_bytes());
    [0, 0, 8, dimensions.len() as u8].into_iter().chain(sizes).chain(entries).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = GzEncoder::new(Vec::new(), Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

/// One 2 × 3 image of each digit, with pixels that count from 0.
fn ten_images() -> Vec<u8> {
    idx(&[10, 2, 3], 0..60)
}

/// A folder of the four files, saved under other names or in another form.
fn folder(rename: fn(&str) -> String, encode: fn(&[u8]) -> Vec<u8>) -> TempDir {
    let folder = tempfile::tempdir().unwrap();
    for prefix in ["train", "t10k"] {
        for (name, bytes) in [(IMAGES, ten_images()), (LABELS, idx(&[10], 0..10))] {
            let path = folder.path().join(rename(&name.replace("train", prefix)));
            fs::create_dir_all(path.parent().unwrap()).unwrap();
            fs::write(path, encode(&bytes)).unwrap();
        }
    }
    folder
}

/// Reads a good folder in which one file has been replaced.
fn read_with(name: &str, bytes: &[u8]) -> Result<Digits, String> {
    let folder = folder(str::to_owned, <[u8]>::to_vec);
    fs::write(folder.path().join(name), bytes).unwrap();
    Digits::read(&folder).map_err(|error| error.to_string())
}

#[test]
fn every_usual_form_gives_the_ones_and_sevens() {
    for folder in [
        folder(str::to_owned, <[u8]>::to_vec),
        folder(|name| format!("{name}.gz"), gzip),
        folder(|name| format!("{name}.gz"), <[u8]>::to_vec),
        folder(|name| name.replace("-idx", ".idx"), <[u8]>::to_vec),
        folder(|name| format!("{name}/{}", name.replace("-idx", ".idx")), gzip),
    ] {
        let digits = Digits::read(&folder).unwrap();
        let expected: [(u8, &[u8]); 2] =
            [(1, &[6, 7, 8, 9, 10, 11]), (7, &[42, 43, 44, 45, 46, 47])];
        assert_eq!(digits.train.iter().collect::<Vec<_>>(), expected);
        assert_eq!((digits.test.shape(), &digits.test), ((2, 3), &digits.train));
    }
}

#[test]
fn bad_files_are_named_with_their_fault() {
    let packed = gzip(&ten_images());
    let mut corrupt = packed.clone();
    corrupt[packed.len() - 6] ^= 1;
    for (name, bytes, fault) in [
        (IMAGES, vec![], "inside its header"),
        (IMAGES, idx(&[10, 2, 3], 0..59), "after 9 of its 10 items"),
        (IMAGES, packed[..packed.len() / 2].to_vec(), "truncated"),
        (IMAGES, corrupt, "damaged"),
        (IMAGES, idx(&[10, 2, 3], 0..61), "goes on after"),
        (IMAGES, idx(&[9, 2, 3], 0..54), "holds 9 images"),
        (IMAGES, idx(&[10], 0..10), "swapped"),
        (IMAGES, b"<html>404</html>".to_vec(), "not an IDX file"),
        (IMAGES, idx(&[u32::MAX; 3], []), "past the limits"),
        (IMAGES, idx(&[10, 0, 3], []), "empty"),
        (LABELS, idx(&[10], 1..11), "label 9 is 10"),
        (LABELS, idx(&[10], [1; 10]), "no image is labelled 7"),
    ] {
        let error = read_with(name, &bytes).unwrap_err();
        assert!(error.contains(name) && error.contains(fault), "{fault}: {error}");
    }
    let error = read_with(IMAGES, &idx(&[10, 3, 2], 0..60)).unwrap_err();
    assert!(error.contains("are 3 × 2, but the test images are 2 × 3"), "{error}");
}

#[test]
fn a_missing_file_or_folder_is_named() {
    let folder = folder(str::to_owned, gzip);
    fs::remove_file(folder.path().join(LABELS)).unwrap();
    assert!(Digits::read(&folder).unwrap_err().reason.contains(LABELS));
    assert!(Digits::read(folder.path().join(IMAGES)).unwrap_err().reason.contains("not a folder"));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(0),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn any_change_to_a_header_or_a_length_is_an_error(
        place in 0..16usize,
        flip in 1..=255u8,
        length in 0..76usize,
    ) {
        let mut bytes = ten_images();
        prop_assert!(read_with(IMAGES, &bytes[..length]).is_err());
        bytes[place] ^= flip;
        prop_assert!(read_with(IMAGES, &bytes).is_err());
    }
}

#[test]
#[ignore = "needs PROXLM_DATA"]
fn mnist_has_the_papers_images() {
    let Digits { train, test, .. } = Digits::reference().unwrap();
    assert_eq!((train.iter().len(), test.iter().len(), train.shape()), (13_007, 2163, (28, 28)));
    let ink = train.iter().flat_map(|(_, pixels)| pixels).filter(|&&pixel| pixel != 0);
    assert_eq!(ink.count(), 1_401_978);
}
