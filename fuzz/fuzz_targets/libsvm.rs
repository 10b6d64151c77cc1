//! Any bytes are an error, or a sound matrix with a label for each row.
#![no_main]

use proxlm_data::input::libsvm;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let Some(mut source) = proxlm_fuzz::source(bytes) else { return };
    let Ok(detected) = source.preview().map(libsvm::is_libsvm) else { return };
    if let Ok(file) = libsvm::read(source, !detected) {
        proxlm_fuzz::check(&file.matrix);
        assert_eq!(file.labels.len(), file.matrix.shape.0);
    }
});
