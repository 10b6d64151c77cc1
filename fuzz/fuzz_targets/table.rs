//! Any bytes are an error, or columns of equal length. The first two bytes choose the flags.
#![no_main]

use proxlm_data::input::{cells::Delimiter, layout::Dialect, number::Mark, table::Table};

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [flags, columns, file @ ..] = bytes else { return };
    let flag = |bit: u8| flags >> bit & 1 == 1;
    let dialect = Dialect {
        delimiter: flag(0).then_some(Delimiter::Character('§')),
        decimal: flag(1).then_some(Mark::Comma),
        header: flag(2).then_some(2 * usize::from(flag(3))),
        lines: flag(4).then_some(3..=6),
        names: if flag(5) { vec!["t".to_owned(), "y".to_owned()] } else { Vec::new() },
        missing: if flag(6) { vec!["-9".to_owned()] } else { Vec::new() },
        no_comments: flag(7),
    };
    let Some(source) = proxlm_fuzz::source(file) else { return };
    let Ok(table) = Table::open(source, &dialect, &["y"]) else { return };
    assert_eq!(table.names().len(), table.kinds().len());
    let used: Vec<_> = (0..table.names().len().min(8)).filter(|j| columns >> j & 1 == 1).collect();
    let Ok(columns) = table.read(&used, &mut Vec::new()) else { return };
    assert!(columns.lines.is_sorted());
    for column in columns.values {
        assert_eq!(column.len(), columns.lines.len());
        assert!(!column.iter().any(|value| value.is_infinite()));
    }
});
