//! Workbooks: .xlsx, .xls and .ods. One sheet is chosen, and its rows become lines of text.

mod limits;
mod sheet;
mod xls;

use std::collections::HashSet;
use std::fmt::Display;
use std::io::Cursor;
use std::panic;

use calamine::{Ods, Reader, SheetType, SheetVisible, Sheets, Xls, XlsError, XlsOptions, Xlsx};

use self::limits::Allowance;
pub use self::limits::read_bytes;
use self::sheet::Sheet;
use super::advice::Advice;
use super::dialect::Dialect;
use super::error::{Cause, InputError, InputErrorKind, Result, list, quote};
use super::grid;
use super::note::{Note, NoteKind};
use super::number::is_number;
use super::source::Source;

/// The first bytes of a zip archive, as .xlsx and .ods files are, and of an .xls file.
const ZIP: &[u8] = b"PK\x03\x04";
const COMPOUND_FILE: &[u8] = b"\xd0\xcf\x11\xe0";

type Workbook<'a> = Sheets<Cursor<&'a [u8]>>;

/// Whether a file that starts with these bytes may be a workbook.
pub fn is_workbook(head: &[u8]) -> bool {
    head.starts_with(ZIP) || head.starts_with(COMPOUND_FILE)
}

/// The lines of the wanted sheet, and a note if it was chosen among several.
pub fn read(
    file: &str,
    bytes: &[u8],
    dialect: &Dialect,
    expected: &[&str],
) -> Result<(Source, Option<Note>)> {
    let choose = || {
        let mut allowance = Allowance::new(bytes.len());
        let mut workbook = open(bytes, &allowance)?;
        let names = candidates(&workbook, dialect.sheet.as_deref())?;
        let read = |name| Sheet::read(&mut workbook, name, dialect.decimal, &mut allowance);
        best(names.into_iter().map(read).collect::<std::result::Result<_, _>>()?, dialect, expected)
    };
    // The checks cover the damage on which calamine is known to panic, and this covers the rest.
    let chosen = panic::catch_unwind(choose).unwrap_or_else(|_| Err(unreadable("it is damaged")));
    let (Sheet { name, text }, note) = chosen.map_err(|cause| InputError::new(file, cause))?;
    Ok((Source::of_text(format!("{file}, sheet {}", quote(&name)), text), note))
}

/// Opens a workbook once its size has been checked.
fn open<'a>(bytes: &'a [u8], allowance: &Allowance) -> std::result::Result<Workbook<'a>, Cause> {
    if bytes.starts_with(COMPOUND_FILE) {
        allowance.clone().take_bytes(xls::check(bytes).map_err(unreadable)?)?;
        let mut options = XlsOptions::default();
        options.max_cells = grid::MAX_CELLS;
        return match Xls::new_with_options(Cursor::new(bytes), options) {
            Err(XlsError::CellLimitExceeded { .. }) => Err(grid::too_many_cells()),
            opened => opened.map(Sheets::Xls).map_err(unreadable),
        };
    }
    if limits::check_archive(bytes, allowance)? {
        Ods::new(Cursor::new(bytes)).map(Sheets::Ods).map_err(unreadable)
    } else {
        Xlsx::new(Cursor::new(bytes)).map(Sheets::Xlsx).map_err(unreadable)
    }
}

fn unreadable(reason: impl Display) -> Cause {
    Cause::invalid(format!(
        "the file cannot be read as an .xlsx, .xls or .ods workbook ({}); save it as CSV, or \
         unpack it if it is an archive",
        quote(&reason.to_string())
    ))
}

/// The name of the sheet that is `wanted` by name or number, or else of all that are not hidden.
fn candidates(
    workbook: &Workbook,
    wanted: Option<&str>,
) -> std::result::Result<Vec<String>, Cause> {
    let sheets = workbook.sheets_metadata();
    let Some(wanted) = wanted else {
        let shown = sheets
            .iter()
            .filter(|s| s.typ == SheetType::WorkSheet && s.visible == SheetVisible::Visible);
        return Ok(shown.map(|sheet| sheet.name.clone()).collect());
    };
    // Spreadsheets themselves ignore the letter case of these names.
    let named = sheets.iter().find(|sheet| sheet.name.to_lowercase() == wanted.to_lowercase());
    let numbered = || sheets.get(wanted.parse::<usize>().ok()?.checked_sub(1)?);
    named.or_else(numbered).map(|sheet| vec![sheet.name.clone()]).ok_or_else(|| {
        let all = list(sheets.iter().map(|sheet| quote(&sheet.name)));
        let fault = format!("there is no sheet {}; the sheets are {all}", quote(wanted));
        Cause::new(InputErrorKind::NotFound, fault)
    })
}

/// The sheet that has most of the `expected` names, or else most numbers. A tie is an error.
fn best(
    mut sheets: Vec<Sheet>,
    dialect: &Dialect,
    expected: &[&str],
) -> std::result::Result<(Sheet, Option<Note>), Cause> {
    if sheets.len() > 1 {
        sheets.retain(|sheet| sheet.text.split(['\t', '\n']).any(is_number));
    }
    if sheets.len() < 2 {
        return sheets.pop().map(|sheet| (sheet, None)).ok_or("no sheet has numbers".into());
    }
    let known = |text: &str| {
        let cells = text.split(['\t', '\n']).map(|cell| cell.trim_matches('"'));
        cells.filter(|cell| expected.contains(cell)).collect::<HashSet<_>>().len()
    };
    let merit = |Sheet { text, .. }: &Sheet| {
        let in_header = if dialect.transpose {
            known(text)
        } else {
            text.lines().map(known).max().unwrap_or(0)
        };
        match in_header {
            0 => (0, text.split(['\t', '\n']).filter(|cell| is_number(cell)).count()),
            known => (known, 0),
        }
    };
    let merits: Vec<_> = sheets.iter().map(merit).collect();
    let most = merits.iter().max();
    let rivals: Vec<_> = (0..sheets.len()).filter(|&k| Some(&merits[k]) == most).collect();
    let [k] = rivals[..] else {
        let names = list(rivals.iter().map(|&k| quote(&sheets[k].name)));
        return Err(Cause::ambiguous(
            format!("the sheets {names} suit equally well"),
            Advice::Sheet,
        ));
    };
    let sheet = sheets.remove(k);
    let others = list(sheets.iter().map(|sheet| quote(&sheet.name)));
    let text = format!("read the sheet {}, and not {others}", quote(&sheet.name));
    Ok((sheet, Some(Note::new(NoteKind::Layout, text).advise(Advice::Sheet))))
}
