//! Any bytes are an error, or a sound matrix. The first byte may put a banner before the rest.
#![no_main]

use proxlm_data::input::market;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [choice, rest @ ..] = bytes else { return };
    let choice = usize::from(*choice);
    let format = ["array real", "coordinate integer", "coordinate pattern"][choice % 3];
    let banner = ["general", "symmetric", "skew-symmetric"]
        .get(choice / 3 % 4)
        .map_or(String::new(), |symmetry| format!("%%MatrixMarket matrix {format} {symmetry}\n"));
    let Some(mut source) = proxlm_fuzz::source(&[banner.as_bytes(), rest].concat()) else { return };
    let Ok(detected) = source.preview().map(market::is_market) else { return };
    if let Ok(matrix) = market::read(source) {
        assert!(detected);
        proxlm_fuzz::check(&matrix);
    }
});
