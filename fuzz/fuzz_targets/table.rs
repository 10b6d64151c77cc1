//! Any bytes are an error, or columns of equal length. The first two bytes choose the flags.
#![no_main]

use proxlm_data::{DecimalMark, Reader};

const SETTINGS: [fn(Reader) -> Reader; 10] = [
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
];

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [low, high, file @ ..] = bytes else { return };
    let bits = u16::from_le_bytes([*low, *high]);
    let chosen = SETTINGS.iter().enumerate().filter(|(bit, _)| bits >> bit & 1 == 1);
    let reader = chosen.fold(Reader::new(), |reader, (_, set)| set(reader));
    let Ok(table) = reader.read_from("file", std::io::Cursor::new(file.to_vec())) else { return };
    assert!(table.lines().is_sorted());
    for column in table.names().iter().take(8).flat_map(|name| table.column(name)) {
        assert_eq!(column.len(), table.rows());
        assert!(!column.iter().any(|value| value.is_infinite()));
    }
});
