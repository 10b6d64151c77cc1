//! How much text the cells of an .xls file hold.
//!
//! Each text is stored once, and calamine copies it into every cell that refers to it as it opens
//! the file. A small file could so fill the memory. The records are those of Microsoft's MS-XLS.

use std::io::{self, Cursor, Read};

/// The types of the records that matter: the table of strings, more of a record, and a cell.
const SST: u16 = 0x00fc;
const CONTINUE: u16 = 0x003c;
const LABEL_SST: u16 = 0x00fd;
/// The type of the record which says that the others are encrypted.
const FILE_PASS: u16 = 0x002f;
/// The flags of a string: two bytes for each character, phonetic data, and runs of formatting.
const WIDE: usize = 1;
const PHONETIC: usize = 4;
const RICH: usize = 8;

/// The number of characters in all the cells that refer to a shared string.
pub fn expanded_size(file: &[u8]) -> io::Result<usize> {
    let mut file = cfb::CompoundFile::open(Cursor::new(file))?;
    if file.is_stream("EncryptedPackage") {
        return Err(io::Error::other("it is protected by a password"));
    }
    let mut stream = Vec::new();
    file.open_stream("Workbook").or_else(|_| file.open_stream("Book"))?.read_to_end(&mut stream)?;
    let mut rest = &stream[..];
    let mut records = std::iter::from_fn(|| {
        let (&[a, b, c, d], body) = rest.split_first_chunk()?;
        let body = body.split_at_checked(u16::from_le_bytes([c, d]).into())?;
        rest = body.1;
        Some((u16::from_le_bytes([a, b]), body.0))
    })
    .peekable();
    let (mut lengths, mut total) = (Vec::new(), 0_usize);
    while let Some((kind, body)) = records.next() {
        match (kind, body) {
            (FILE_PASS, _) => return Err(io::Error::other("it is protected by a password")),
            (SST, _) => {
                let more = std::iter::from_fn(|| records.next_if(|r| r.0 == CONTINUE).map(|r| r.1));
                let mut table = Strings { part: body, more };
                // The table opens with two counts.
                table.skip(8);
                lengths = std::iter::from_fn(|| table.next_length()).collect();
            }
            (LABEL_SST, &[_, _, _, _, _, _, a, b, c, d, ..]) => {
                let length = lengths.get(u32::from_le_bytes([a, b, c, d]) as usize);
                total = total.saturating_add(length.copied().unwrap_or(0));
            }
            _ => {}
        }
    }
    Ok(total)
}

/// The table of strings, which is spread over records.
struct Strings<'a, I> {
    part: &'a [u8],
    more: I,
}

impl<'a, I: Iterator<Item = &'a [u8]>> Strings<'a, I> {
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
        self.skip(phonetic.saturating_add(4 * runs));
        Some(length)
    }

    /// A little-endian number of so many bytes.
    fn number(&mut self, bytes: usize) -> Option<usize> {
        (0..bytes).try_fold(0, |number, k| Some(number | usize::from(self.byte()?) << (8 * k)))
    }

    fn skip(&mut self, bytes: usize) {
        (0..bytes).map_while(|_| self.byte()).for_each(drop);
    }

    fn byte(&mut self) -> Option<u8> {
        while self.part.is_empty() {
            self.part = self.more.next()?;
        }
        self.part.split_off_first().copied()
    }
}
