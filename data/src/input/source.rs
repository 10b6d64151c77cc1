//! The one place that opens, decompresses, decodes and limits a file, and cuts it into lines.

use std::cell::Cell;
use std::collections::VecDeque;
use std::fs::File;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::path::Path;
use std::rc::Rc;

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE, WINDOWS_1252};
use flate2::read::MultiGzDecoder;

use super::advice::Advice;
use super::error::{Cause, InputError, Result};

/// The most bytes in a file, after decompression.
const MAX_BYTES: u64 = 8 << 30;
/// A gzip file may expand to this many bytes, or to `MAX_RATIO` times its size if that is more.
/// Tables of numbers shrink 2 to 20 times; a file made to exhaust memory shrinks about 1,000 times.
const FREE_EXPANSION: u64 = 64 << 20;
const MAX_RATIO: u64 = 200;
/// The most bytes in a line.
const MAX_LINE: usize = 64 << 20;
/// A preview ends after this many lines, or once it has a few lines and this many bytes.
const PREVIEW_LINES: usize = 5_000;
const PREVIEW_BYTES: usize = 2 << 20;

/// Files that are not text, by their first bytes, and what to do about them.
const SIGNATURES: [(&[u8], &str); 5] = [
    (b"PK\x03\x04", "is a workbook or a zip archive; save it as CSV, or unpack it"),
    (b"\xd0\xcf\x11\xe0", "is an Excel workbook; save it as CSV"),
    (b"\x1f\x8b", "is compressed twice; unpack it once with gunzip"),
    (b"\xff\xfe\0\0", "is UTF-32 text; save it as UTF-8"),
    (b"\0\0\xfe\xff", "is UTF-32 text; save it as UTF-8"),
];
/// Compressed files that another program must unpack, by their first bytes.
const COMPRESSORS: [(&[u8], &str); 3] =
    [(b"BZh91AY", "bzip2"), (b"\xfd7zXZ", "xz"), (b"\x28\xb5\x2f\xfd", "zstd")];

/// The lines of a text file, as they stream in.
pub struct Source {
    name: String,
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
        if file.metadata().is_ok_and(|metadata| metadata.len() > MAX_BYTES) {
            return Err(InputError::new(&name, too_large()));
        }
        Self::new(&name, file, encoding)
    }

    /// Reads any stream of bytes. Its content, not its name, tells whether it is compressed.
    pub(super) fn new(
        name: &str,
        bytes: impl Read + 'static,
        encoding: Option<&'static Encoding>,
    ) -> Result<Self> {
        let text = decompress(Box::new(bytes)).and_then(|bytes| decode(bytes, encoding));
        let text = text.map_err(|cause| InputError::new(name, cause))?;
        Ok(Self {
            name: name.to_owned(),
            reader: BufReader::with_capacity(1 << 16, text),
            ahead: VecDeque::new(),
            line: 0,
            after_carriage_return: false,
        })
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

fn too_large() -> Cause {
    Cause::too_large(format!("the data are larger than the limit of {} GiB", MAX_BYTES >> 30))
}

/// The first bytes of a stream, and the whole stream.
fn peek(mut stream: Box<dyn Read>) -> io::Result<(Vec<u8>, Box<dyn Read>)> {
    let mut head = Vec::new();
    stream.by_ref().take(1024).read_to_end(&mut head)?;
    Ok((head.clone(), Box::new(Cursor::new(head).chain(stream))))
}

/// Unpacks a stream if it is gzipped, and holds it to the limits on size.
fn decompress(stream: Box<dyn Read>) -> io::Result<Box<dyn Read>> {
    let (head, stream) = peek(stream)?;
    let packed = Rc::new(Cell::new(0));
    let counter = Rc::clone(&packed);
    let stream = Metered::boxed(stream, move |total| {
        counter.set(total?);
        Ok(())
    });
    let gzipped = head.starts_with(b"\x1f\x8b");
    let stream = if gzipped { Box::new(MultiGzDecoder::new(stream)) } else { stream };
    Ok(Metered::boxed(stream, move |total| match total {
        Err(cause) if gzipped => Err(io::Error::other(Cause::invalid(format!(
            "the gzip data are damaged or cut short ({cause})"
        )))),
        Ok(total) if total > MAX_BYTES => Err(io::Error::other(too_large())),
        Ok(total) if total > FREE_EXPANSION.max(MAX_RATIO * packed.get()) => {
            Err(io::Error::other(Cause::too_large(format!(
                "the gzip data expand past the limit of {} MiB and {MAX_RATIO} times their size; \
                 if that is right, unpack them first",
                FREE_EXPANSION >> 20
            ))))
        }
        other => other.map(drop),
    }))
}

/// A stream that shows `check` how many bytes it has given so far, or how it failed.
struct Metered<F> {
    stream: Box<dyn Read>,
    total: u64,
    check: F,
}

impl<F: Fn(io::Result<u64>) -> io::Result<()> + 'static> Metered<F> {
    fn boxed(stream: Box<dyn Read>, check: F) -> Box<dyn Read> {
        Box::new(Self { stream, total: 0, check })
    }
}

impl<F: Fn(io::Result<u64>) -> io::Result<()>> Read for Metered<F> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        let read = self.stream.read(out);
        let count = *read.as_ref().unwrap_or(&0);
        self.total += count as u64;
        (self.check)(read.map(|_| self.total)).map(|()| count)
    }
}

/// Turns a stream into UTF-8 if its encoding is marked, given or evident. Others pass unchanged.
fn decode(stream: Box<dyn Read>, given: Option<&'static Encoding>) -> io::Result<Box<dyn Read>> {
    let (head, stream) = peek(stream)?;
    if let Some((_, advice)) = SIGNATURES.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(io::Error::other(Cause::invalid(format!("the file {advice}"))));
    }
    if let Some((_, program)) = COMPRESSORS.iter().find(|(magic, _)| head.starts_with(magic)) {
        let cause = Cause::invalid(format!("the file is compressed with {program}"));
        return Err(io::Error::other(cause.advise(Advice::Unpack(program))));
    }
    // In UTF-16, every other byte of ASCII text is zero.
    let mostly_zero = |parity: usize| {
        head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count() * 4 > head.len()
    };
    let evident = match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    };
    let marked = Encoding::for_bom(&head).map(|(encoding, _)| encoding);
    if let Some(encoding) = marked.or(given).or(evident).filter(|&encoding| encoding != UTF_8) {
        let decoder = Some(encoding.new_decoder());
        return Ok(Box::new(Decoded { stream: BufReader::new(stream), decoder }));
    }
    let controls = head.iter().filter(|&&byte| byte < b'\t' || (14..26).contains(&byte)).count();
    if controls > 4 + head.len() / 25 {
        return Err(io::Error::other(
            Cause::invalid("the file is not text").advise(Advice::Encoding),
        ));
    }
    Ok(stream)
}

/// A stream in another encoding, as UTF-8.
struct Decoded {
    stream: BufReader<Box<dyn Read>>,
    /// None once the stream has ended.
    decoder: Option<Decoder>,
}

impl Read for Decoded {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(decoder) = &mut self.decoder {
            let chunk = self.stream.fill_buf()?;
            let last = chunk.is_empty();
            let (_, read, written, _) = decoder.decode_to_utf8(chunk, out, last);
            self.stream.consume(read);
            if last {
                self.decoder = None;
            }
            if written > 0 {
                return Ok(written);
            }
        }
        Ok(0)
    }
}
