//! A look at the records of an .xls file before calamine opens it.
//!
//! Each text is stored once, and calamine copies it into every cell that refers to it, so a small
//! file could fill the memory. It also panics on some records that are too short. The records are
//! those of Microsoft's MS-XLS.

use std::collections::HashSet;
use std::io::{self, Cursor, Read};

/// The types of the records that matter, by their names in MS-XLS.
const BOF: u16 = 0x0809;
const BOUND_SHEET: u16 = 0x0085;
const CODE_PAGE: u16 = 0x0042;
const CONTINUE: u16 = 0x003c;
const DATE_1904: u16 = 0x0022;
const EXTERN_SHEET: u16 = 0x0017;
const FILE_PASS: u16 = 0x002f;
const LABEL_SST: u16 = 0x00fd;
const MERGE_CELLS: u16 = 0x00e5;
const MUL_RK: u16 = 0x00bd;
const SST: u16 = 0x00fc;
/// The flags of a string: two bytes for each character, phonetic data, and runs of formatting.
const WIDE: usize = 1;
const PHONETIC: usize = 4;
const RICH: usize = 8;

/// Checks the records, and returns the number of characters that calamine will copy into cells.
pub fn check(file: &[u8]) -> io::Result<usize> {
    let protected = || io::Error::other("it is protected by a password");
    let damaged = || io::Error::other("a record is damaged");
    let mut file = cfb::CompoundFile::open(Cursor::new(file))?;
    if file.is_stream("EncryptedPackage") {
        return Err(protected());
    }
    let mut stream = Vec::new();
    file.open_stream("Workbook").or_else(|_| file.open_stream("Book"))?.read_to_end(&mut stream)?;
    let mut starts: HashSet<_> =
        records(&stream).filter(|r| r.kind == BOF).map(|r| r.position).collect();
    let mut records = records(&stream).peekable();
    let (mut lengths, mut total) = (Vec::new(), 0_usize);
    while let Some(Record { kind, body, .. }) = records.next() {
        let field =
            |at: usize, bytes: usize| body.get(at..at + bytes).map(number).ok_or_else(damaged);
        let is_sound = match kind {
            FILE_PASS => return Err(protected()),
            SST => {
                let more = std::iter::from_fn(|| records.next_if(|r| r.kind == CONTINUE));
                // The table opens with two counts.
                let part = body.get(8..).ok_or_else(damaged)?;
                lengths =
                    Strings { part, more: more.map(|r| r.body) }.lengths().ok_or_else(damaged)?;
                true
            }
            LABEL_SST => {
                total = total.saturating_add(*lengths.get(field(6, 4)?).ok_or_else(damaged)?);
                true
            }
            // Sheets that shared their records would each have copies of their own.
            BOUND_SHEET => starts.remove(&field(0, 4)?),
            MUL_RK => {
                let (first, last) = (field(2, 2)?, field(body.len().saturating_sub(2), 2)?);
                first <= last && last < usize::from(u16::MAX)
            }
            MERGE_CELLS => body.len() >= 2 + 8 * field(0, 2)?,
            CODE_PAGE | DATE_1904 | EXTERN_SHEET => body.len() >= 2,
            _ => true,
        };
        if !is_sound {
            return Err(damaged());
        }
    }
    Ok(total)
}

struct Record<'a> {
    position: usize,
    kind: u16,
    body: &'a [u8],
}

fn records(stream: &[u8]) -> impl Iterator<Item = Record<'_>> {
    let at = |position: usize| {
        let (&[a, b, c, d], rest) = stream.get(position..)?.split_first_chunk()?;
        Some(Record {
            position,
            kind: u16::from_le_bytes([a, b]),
            body: rest.get(..number(&[c, d]))?,
        })
    };
    std::iter::successors(at(0), move |record| at(record.position + 4 + record.body.len()))
}

/// A little-endian number.
fn number(bytes: &[u8]) -> usize {
    bytes.iter().rfold(0, |number, &byte| number << 8 | usize::from(byte))
}

/// The table of strings, which is spread over records.
struct Strings<'a, I> {
    part: &'a [u8],
    more: I,
}

impl<'a, I: Iterator<Item = &'a [u8]>> Strings<'a, I> {
    /// The number of characters in each string, unless one is cut short.
    fn lengths(mut self) -> Option<Vec<usize>> {
        let mut lengths = Vec::new();
        while self.has_more() {
            lengths.push(self.next_length()?);
        }
        Some(lengths)
    }

    /// Passes over a string, and returns its number of characters.
    fn next_length(&mut self) -> Option<usize> {
        let (length, mut flags) = (self.number(2)?, self.number(1)?);
        let runs = if flags & RICH == 0 { 0 } else { self.number(2)? };
        let phonetic = if flags & PHONETIC == 0 { 0 } else { self.number(4)? };
        let mut left = length;
        loop {
            let width = 1 + (flags & WIDE);
            let here = left.min(self.part.len() / width);
            (self.part, left) = (&self.part[here * width..], left - here);
            if left == 0 {
                break;
            }
            // Characters that go on in the next record start with their flags again.
            self.part = self.more.next()?;
            flags = self.number(1)?;
        }
        for _ in 0..phonetic.saturating_add(4 * runs) {
            self.has_more().then(|| self.number(1))??;
        }
        Some(length)
    }

    /// Takes a number of so many bytes, which never spans two records.
    fn number(&mut self, bytes: usize) -> Option<usize> {
        self.part.split_off(..bytes).map(number)
    }

    /// Goes on to the next record if this one is used up, and returns whether a byte is left.
    fn has_more(&mut self) -> bool {
        while self.part.is_empty()
            && let Some(next) = self.more.next()
        {
            self.part = next;
        }
        !self.part.is_empty()
    }
}
