//! The lines of a file, which can be gone through more than once.

use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::{Path, PathBuf};
use std::rc::Rc;

use encoding_rs::{Encoding, WINDOWS_1252};

use super::bytes::{self, Content, MAX_BYTES, too_large};
use super::error::{Cause, InputError, Result};

/// A pipe of fewer bytes than this is kept in memory, so that it can be read again.
const MAX_KEPT: usize = 64 << 20;
/// The most bytes in a line.
const MAX_LINE: usize = 64 << 20;
/// A preview ends after this many lines, or once it has a few lines and this many bytes.
const PREVIEW_LINES: usize = 5_000;
const PREVIEW_BYTES: usize = 2 << 20;

/// Where the bytes can be had again.
#[derive(Clone)]
enum Origin {
    File(PathBuf),
    Memory(Rc<[u8]>),
    /// Text of our own making, which needs no decoding.
    Text(Rc<[u8]>),
    /// Nowhere: they came through a long pipe.
    Spent,
}

/// The lines of a text file, as they stream in. A workbook has none until a sheet is chosen.
pub struct Source {
    name: String,
    origin: Origin,
    encoding: Option<&'static Encoding>,
    workbook: Option<Vec<u8>>,
    reader: BufReader<Box<dyn Read>>,
    /// Lines that a preview has read and `read_line` has not yet handed out.
    ahead: VecDeque<String>,
    line: usize,
    after_carriage_return: bool,
}

impl Source {
    /// Opens a file.
    pub(super) fn open(path: &Path, encoding: Option<&'static Encoding>) -> Result<Self> {
        let name = path.display().to_string();
        let file = File::open(path).map_err(|cause| InputError::new(&name, cause))?;
        match file.metadata() {
            Ok(metadata) if metadata.len() > MAX_BYTES => Err(InputError::new(&name, too_large())),
            Ok(metadata) if metadata.is_file() => {
                Self::start(name, Origin::File(path.to_owned()), Box::new(file), encoding)
            }
            _ => Self::new(&name, file, encoding),
        }
    }

    /// Reads any stream of bytes.
    pub(super) fn new(
        name: &str,
        mut stream: impl Read + 'static,
        encoding: Option<&'static Encoding>,
    ) -> Result<Self> {
        let mut head = Vec::new();
        let read = stream.by_ref().take(MAX_KEPT as u64).read_to_end(&mut head);
        if read.map_err(|cause| InputError::new(name, cause))? == MAX_KEPT {
            let stream = Box::new(Cursor::new(head).chain(stream));
            return Self::start(name.to_owned(), Origin::Spent, stream, encoding);
        }
        let kept = Rc::<[u8]>::from(head);
        Self::start(
            name.to_owned(),
            Origin::Memory(kept.clone()),
            Box::new(Cursor::new(kept)),
            encoding,
        )
    }

    /// The lines of a text.
    pub(super) fn of_text(name: String, text: String) -> Self {
        let text = Rc::<[u8]>::from(text.into_bytes());
        Self::of_lines(name, Origin::Text(text.clone()), Box::new(Cursor::new(text)))
    }

    fn start(
        name: String,
        origin: Origin,
        stream: Box<dyn Read>,
        encoding: Option<&'static Encoding>,
    ) -> Result<Self> {
        let content = bytes::content(stream, encoding).map_err(|e| InputError::new(&name, e))?;
        let (text, workbook) = match content {
            Content::Text(text) => (text, None),
            Content::Workbook(bytes) => (Box::new(io::empty()) as _, Some(bytes)),
        };
        Ok(Self { encoding, workbook, ..Self::of_lines(name, origin, text) })
    }

    fn of_lines(name: String, origin: Origin, text: Box<dyn Read>) -> Self {
        Self {
            name,
            origin,
            encoding: None,
            workbook: None,
            reader: BufReader::with_capacity(1 << 16, text),
            ahead: VecDeque::new(),
            line: 0,
            after_carriage_return: false,
        }
    }

    /// The bytes of the file, if it is a workbook.
    pub(super) fn take_workbook(&mut self) -> Option<Vec<u8>> {
        self.workbook.take()
    }

    /// Whether the lines can be read again.
    pub(super) fn can_rewind(&self) -> bool {
        !matches!(self.origin, Origin::Spent)
    }

    /// Goes back to the first line.
    pub(super) fn rewind(&mut self) -> Result<()> {
        let (name, origin) = (self.name.clone(), self.origin.clone());
        *self = match &self.origin {
            Origin::File(path) => Self::open(path, self.encoding)?,
            Origin::Memory(bytes) => {
                Self::start(name, origin, Box::new(Cursor::new(bytes.clone())), self.encoding)?
            }
            Origin::Text(text) => Self::of_lines(name, origin, Box::new(Cursor::new(text.clone()))),
            Origin::Spent => return Err(InputError::new(&name, "a pipe cannot be read twice")),
        };
        Ok(())
    }

    /// What messages call this file.
    pub fn name(&self) -> &str {
        &self.name
    }

    /// The number of the line last read, from 1.
    pub fn line(&self) -> usize {
        self.line
    }

    /// An error on the line last read.
    pub fn error(&self, cause: impl Into<Cause>) -> InputError {
        InputError::at(&self.name, self.line, cause)
    }

    /// The lines that come next, which stay unread.
    pub fn preview(&mut self) -> Result<&[String]> {
        let mut bytes: usize = self.ahead.iter().map(String::len).sum();
        while self.ahead.len() < PREVIEW_LINES && (bytes < PREVIEW_BYTES || self.ahead.len() < 4) {
            let mut line = String::new();
            if !self.fetch(&mut line)? {
                break;
            }
            bytes += line.len();
            self.ahead.push_back(line);
        }
        Ok(self.ahead.make_contiguous())
    }

    /// Overwrites `line` with the next line, without its end. Returns whether there was one.
    pub fn read_line(&mut self, line: &mut String) -> Result<bool> {
        match self.ahead.pop_front() {
            Some(next) => *line = next,
            None if self.fetch(line)? => {}
            None => return Ok(false),
        }
        self.line += 1;
        Ok(true)
    }

    /// Passes over lines until line number `line` is the next.
    pub fn skip_to(&mut self, line: usize) -> Result<()> {
        let mut skipped = String::new();
        while self.line + 1 < line && self.read_line(&mut skipped)? {}
        Ok(())
    }

    /// Takes a line, ended by LF, CR LF or CR, from the stream.
    fn fetch(&mut self, line: &mut String) -> Result<bool> {
        let mut bytes = std::mem::take(line).into_bytes();
        bytes.clear();
        loop {
            let chunk = self.reader.fill_buf().map_err(|e| InputError::new(&self.name, e))?;
            if chunk.is_empty() && bytes.is_empty() {
                return Ok(false);
            }
            if std::mem::take(&mut self.after_carriage_return) && chunk.first() == Some(&b'\n') {
                self.reader.consume(1);
                continue;
            }
            let end = chunk.iter().position(|&byte| byte == b'\n' || byte == b'\r');
            let (length, finished) = (end.unwrap_or(chunk.len()), chunk.is_empty());
            if bytes.len() + length > MAX_LINE {
                let cause = format!("the line is longer than the limit of {} MiB", MAX_LINE >> 20);
                return Err(InputError::at(
                    &self.name,
                    self.line + self.ahead.len() + 1,
                    Cause::too_large(cause),
                ));
            }
            bytes.extend_from_slice(&chunk[..length]);
            self.after_carriage_return = chunk.get(length) == Some(&b'\r');
            self.reader.consume(length + usize::from(end.is_some()));
            if end.is_some() || finished {
                break;
            }
        }
        // Digits and separators are the same in every code page, so a wrong guess at one can
        // garble a name but never a number.
        *line = String::from_utf8(bytes).unwrap_or_else(|invalid| {
            WINDOWS_1252.decode_without_bom_handling(invalid.as_bytes()).0.into_owned()
        });
        // A byte-order mark recurs where files were joined, and DOS ends a file with Ctrl-Z.
        if line.starts_with(['\u{feff}', '\x1a']) {
            line.remove(0);
        }
        Ok(true)
    }
}
