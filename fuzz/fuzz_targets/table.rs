//! Any bytes are an error, or columns of equal length. The first two bytes choose the settings.
#![no_main]

use proxlm_data::{DateOrder, DecimalMark, Reader, TimeFormat};

const SETTINGS: [fn(Reader) -> Reader; 14] = [
    |reader| reader.delimiter('§'),
    |reader| reader.decimal(DecimalMark::Comma),
    |reader| reader.header(0),
    |reader| reader.header(2),
    |reader| reader.lines(3..=6),
    |reader| reader.names(["t", "y"]),
    |reader| reader.missing("-9"),
    |reader| reader.comments(false),
    |reader| reader.numbers(["t", "y"]),
    |reader| reader.labels(["y"]),
    |reader| reader.transpose(true),
    |reader| reader.dates(DateOrder::YearFirst),
    |reader| reader.times(TimeFormat::Clock),
    |reader| reader.times(TimeFormat::Minutes),
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [low, high, file @ ..] = bytes else { return };
    let bits = u16::from_le_bytes([*low, *high]);
    let chosen = SETTINGS.iter().enumerate().filter(|(bit, _)| bits >> bit & 1 == 1);
    let reader = chosen.fold(Reader::new(), |reader, (_, set)| set(reader));
    proxlm_fuzz::check_table(&reader, file.to_vec());
});
