//! MNIST's IDX format: the bytes 0, 0, a type code and a rank, then each dimension as a big-endian
//! 32-bit integer, then the entries with the last index running fastest.

use std::io::{BufRead, ErrorKind, Read};
use std::path::Path;

use crate::DataError;
use crate::files::{self, MAX_BYTES};

/// The type code of unsigned bytes.
const BYTES: u8 = 0x08;

/// The most bytes in one item: an image of 1024 × 1024 pixels.
const MAX_ITEM: usize = 1 << 20;

/// An IDX file of bytes whose header has been read. Its items run along the first dimension.
pub(super) struct IdxFile<'a> {
    path: &'a Path,
    reader: Box<dyn BufRead>,
    count: usize,
    item_size: usize,
}

impl<'a> IdxFile<'a> {
    /// Opens a file that must have `RANK` dimensions, and returns them with it.
    pub(super) fn open<const RANK: usize>(
        path: &'a Path,
    ) -> Result<(Self, [usize; RANK]), DataError> {
        let mut file = Self { path, reader: files::open(path)?, count: 0, item_size: 0 };
        match file.header_word()? {
            [0, 0, BYTES, rank] if usize::from(rank) == RANK => {}
            [0, 0, BYTES, rank] => {
                let reason = format!("has rank {rank}, not {RANK}; are images and labels swapped?");
                return Err(file.error(reason));
            }
            _ => return Err(file.error("not an IDX file of unsigned bytes")),
        }

        let mut dimensions = [0; RANK];
        for dimension in &mut dimensions {
            *dimension = u32::from_be_bytes(file.header_word()?) as usize;
        }
        file.count = dimensions[0];
        file.item_size = dimensions[1..].iter().fold(1, |size, &d| d.saturating_mul(size));
        let total = file.count.saturating_mul(file.item_size) as u64;
        if total == 0 {
            return Err(file.error(format!("declares the dimensions {dimensions:?}, so is empty")));
        }
        if file.item_size > MAX_ITEM || total > MAX_BYTES {
            return Err(file.error(format!(
                "declares the dimensions {dimensions:?}, past the limits of {MAX_ITEM} bytes an \
                 item and {MAX_BYTES} in all"
            )));
        }
        Ok((file, dimensions))
    }

    /// Passes each item to `visit` with its index, and checks that the file ends there. Only one
    /// item is held at a time, so a false header costs no memory.
    pub(super) fn read(mut self, mut visit: impl FnMut(usize, &[u8])) -> Result<(), DataError> {
        let (mut item, count) = (vec![0; self.item_size], self.count);
        for index in 0..count {
            self.fill(&mut item, || format!("after {index} of its {count} items"))?;
            visit(index, &item);
        }
        // Reading to the end also makes gzip verify its checksum.
        match self.reader.read(&mut [0]) {
            Ok(0) => Ok(()),
            Ok(_) => Err(self.error(format!("goes on after the {count} items that it declares"))),
            Err(error) => Err(self.error(format!("damaged: {error}"))),
        }
    }

    fn header_word(&mut self) -> Result<[u8; 4], DataError> {
        let mut word = [0; 4];
        self.fill(&mut word, || "inside its header".to_owned())?;
        Ok(word)
    }

    fn fill(&mut self, buffer: &mut [u8], place: impl Fn() -> String) -> Result<(), DataError> {
        self.reader.read_exact(buffer).map_err(|error| match error.kind() {
            ErrorKind::UnexpectedEof => self.error(format!("truncated: it ends {}", place())),
            _ => self.error(format!("damaged {}: {error}", place())),
        })
    }

    fn error(&self, reason: impl std::fmt::Display) -> DataError {
        DataError::new(self.path, reason)
    }
}
