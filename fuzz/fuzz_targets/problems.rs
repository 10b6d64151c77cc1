//! The readers of the test problems give data or an error. The first byte chooses the reader.
#![no_main]

use std::fs;
use std::path::PathBuf;
use std::sync::LazyLock;

use proxlm_problems::{bundle::BundleAdjustment, images::Digits, nist::Dataset};

/// These readers take paths, so each input goes through a file here.
static FOLDER: LazyLock<PathBuf> = LazyLock::new(|| {
    let folder = std::env::temp_dir().join(format!("proxlm-fuzz-{}", std::process::id()));
    fs::create_dir(&folder).unwrap();
    folder
});

fn save(name: &str, bytes: &[u8]) -> PathBuf {
    let path = FOLDER.join(name);
    fs::write(&path, bytes).unwrap();
    path
}

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    match bytes {
        [b'b', file @ ..] => {
            if let Ok(problem) = BundleAdjustment::read(save("bundle", file)) {
                assert_eq!(problem.start().len(), problem.block_sizes().iter().sum());
            }
        }
        [b'n', file @ ..] => {
            if let Ok(set) = Dataset::read(save("Misra1a.dat", file)) {
                assert!(set.predictors.iter().all(|column| column.len() == set.response.len()));
            }
        }
        [_, length, files @ ..] => {
            let Some((labels, images)) = files.split_at_checked(usize::from(*length)) else {
                return;
            };
            for part in ["train", "t10k"] {
                save(&format!("{part}-labels-idx1-ubyte"), labels);
                save(&format!("{part}-images-idx3-ubyte"), images);
            }
            if let Ok(Digits { train, .. }) = Digits::read(&*FOLDER) {
                let (height, width) = train.shape();
                assert!(train.iter().all(|(_, pixels)| pixels.len() == height * width));
            }
        }
        _ => {}
    }
});
