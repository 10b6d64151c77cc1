//! The limits on a workbook's size, checked before its cells are in memory.

use std::io::{self, BufRead, BufReader, Cursor, Read};

use quick_xml::events::{BytesStart, Event};
use zip::ZipArchive;

use super::unreadable;
use crate::input::bytes::{FREE_EXPANSION, MAX_RATIO};
use crate::input::error::Cause;
use crate::input::grid;

/// The most bytes in a workbook, packed or unpacked.
const MAX_BYTES: u64 = 512 << 20;
/// The most rows and columns of an .ods sheet. calamine drops those beyond without an error.
const ODS_SHAPE: (usize, usize) = (1 << 20, 1 << 14);

/// What is left of the bytes and the cells that a workbook may unpack to.
#[derive(Clone)]
pub struct Allowance {
    bytes: u64,
    cells: usize,
}

impl Allowance {
    /// The allowance of a file with this many bytes. It may expand as much as gzip data may.
    pub fn new(packed: usize) -> Self {
        Self { bytes: (MAX_RATIO * packed as u64).clamp(FREE_EXPANSION, MAX_BYTES), cells: 0 }
    }

    /// Uses up bytes.
    pub fn take_bytes(&mut self, bytes: usize) -> Result<(), Cause> {
        self.bytes = self.bytes.checked_sub(bytes as u64).ok_or_else(too_many_bytes)?;
        Ok(())
    }

    /// Uses up cells.
    pub fn take_cells(&mut self, cells: usize) -> Result<(), Cause> {
        self.cells = self.cells.saturating_add(cells);
        grid::check_cells(self.cells)
    }
}

fn too_many_bytes() -> Cause {
    Cause::too_large(format!(
        "the workbook unpacks past the limit of {} MiB and {MAX_RATIO} times its size, or of {} \
         MiB in all; save the sheet as CSV",
        FREE_EXPANSION >> 20,
        MAX_BYTES >> 20
    ))
}

/// All the bytes of a workbook.
pub fn read_bytes(stream: impl Read) -> io::Result<Vec<u8>> {
    let mut bytes = Vec::new();
    stream.take(MAX_BYTES + 1).read_to_end(&mut bytes)?;
    if bytes.len() as u64 > MAX_BYTES { Err(io::Error::other(too_many_bytes())) } else { Ok(bytes) }
}

/// Checks the size of a zip archive by unpacking it to nowhere, since the sizes that it declares
/// may be false. Returns whether it is an .ods file.
pub fn check_archive(bytes: &[u8], allowance: &Allowance) -> Result<bool, Cause> {
    let mut archive = ZipArchive::new(Cursor::new(bytes)).map_err(unreadable)?;
    let mut left = allowance.clone();
    for k in 0..archive.len() {
        let mut part = archive.by_index(k).map_err(unreadable)?.take(left.bytes + 1);
        left.take_bytes(io::copy(&mut part, &mut io::sink()).map_err(unreadable)? as usize)?;
    }
    let Ok(content) = archive.by_name("content.xml") else { return Ok(false) };
    check_repeats(BufReader::new(content), allowance.clone()).map(|()| true)
}

/// How far the values of an .ods sheet reach.
#[derive(Default)]
struct Extent {
    position: (usize, usize),
    shape: (usize, usize),
    /// How often the current row stands, and the current cell if it has a value.
    repeats: (usize, usize),
    is_in_cell: bool,
}

/// Checks the cells of an .ods file, where one element may stand for any number of rows, cells or
/// spaces, and calamine makes them all as it opens the file.
fn check_repeats(content: impl BufRead, mut allowance: Allowance) -> Result<(), Cause> {
    let mut reader = quick_xml::Reader::from_reader(content);
    reader.config_mut().expand_empty_elements = true;
    let (mut buffer, mut extent) = (Vec::new(), Extent::default());
    loop {
        buffer.clear();
        let bytes = match reader.read_event_into(&mut buffer).map_err(unreadable)? {
            Event::Start(element) => extent.enter(&element)?,
            Event::Text(text) => text.len(),
            Event::GeneralRef(_) => 1,
            Event::End(element) => {
                extent.leave(element.name().as_ref(), &mut allowance)?;
                0
            }
            Event::Eof => return allowance.take_cells(extent.shape.0 * extent.shape.1),
            _ => 0,
        };
        allowance
            .take_bytes(bytes.saturating_mul(extent.repeats.0).saturating_mul(extent.repeats.1))?;
    }
}

impl Extent {
    /// Takes the start of an element, and returns how many bytes of text it may stand for.
    fn enter(&mut self, element: &BytesStart) -> Result<usize, Cause> {
        let count = |name| match element.try_get_attribute(name).map_err(unreadable)? {
            Some(attribute) => attribute.value.parse::<usize>().map_err(unreadable),
            None => Ok(1),
        };
        match element.name().as_ref() {
            // Counting from within another cell would lose the place in the sheet.
            "table:table" | "table:table-row" | "table:table-cell" | "table:covered-table-cell"
                if self.is_in_cell =>
            {
                return Err(unreadable("a cell holds a table"));
            }
            "table:table-row" => {
                self.repeats.0 = count("table:number-rows-repeated")?.max(1);
                self.position = (self.position.0.saturating_add(self.repeats.0), 0);
            }
            "table:table-cell" | "table:covered-table-cell" => {
                let repeats = count("table:number-columns-repeated")?;
                self.position.1 = self.position.1.saturating_add(repeats);
                self.is_in_cell = true;
                let mut bytes = None;
                for attribute in element.attributes().with_checks(false) {
                    let attribute = attribute.map_err(unreadable)?;
                    if ["value", "formula"].iter().any(|word| attribute.key.as_ref().contains(word))
                    {
                        bytes = Some(bytes.unwrap_or(0) + attribute.value.len());
                    }
                }
                if bytes.is_some() {
                    self.repeats.1 = repeats;
                    self.shape = (self.position.0, self.shape.1.max(self.position.1));
                    if self.shape.0 > ODS_SHAPE.0 || self.shape.1 > ODS_SHAPE.1 {
                        return Err(grid::too_many_cells());
                    }
                }
                return Ok(bytes.unwrap_or(0));
            }
            "text:s" => return count("text:c"),
            _ => {}
        }
        Ok(1)
    }

    /// Takes the end of an element.
    fn leave(&mut self, name: &str, allowance: &mut Allowance) -> Result<(), Cause> {
        match name {
            "table:table-cell" | "table:covered-table-cell" => {
                (self.repeats.1, self.is_in_cell) = (0, false)
            }
            "table:table" => {
                let (rows, columns) = std::mem::take(self).shape;
                allowance.take_cells(rows * columns)?;
            }
            _ => {}
        }
        Ok(())
    }
}
