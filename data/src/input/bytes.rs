//! The one place that decompresses, decodes and limits the bytes of a file.

use std::cell::Cell;
use std::io::{self, BufRead, BufReader, Cursor, Read};
use std::rc::Rc;

use encoding_rs::{Decoder, Encoding, UTF_8, UTF_16BE, UTF_16LE};

use super::advice::Advice;
use super::error::Cause;
use super::gzip::Gzip;
use super::workbook;

/// The most bytes in a file, after decompression.
pub const MAX_BYTES: u64 = 8 << 30;
/// A gzip file may expand to this many bytes, or to `MAX_RATIO` times its size if that is more.
/// Tables of numbers shrink 2 to 20 times; a file made to exhaust memory shrinks about 1,000 times.
pub const FREE_EXPANSION: u64 = 64 << 20;
pub const MAX_RATIO: u64 = 200;

/// Files that are not text, by their first bytes, and what to do about them.
const SIGNATURES: [(&[u8], &str); 3] = [
    (b"\x1f\x8b", "is compressed twice; unpack it once with gunzip"),
    (b"\xff\xfe\0\0", "is UTF-32 text; save it as UTF-8"),
    (b"\0\0\xfe\xff", "is UTF-32 text; save it as UTF-8"),
];
/// Compressed files that another program must unpack, by their first bytes.
const COMPRESSORS: [(&[u8], &str); 3] =
    [(b"BZh91AY", "bzip2"), (b"\xfd7zXZ", "xz"), (b"\x28\xb5\x2f\xfd", "zstd")];

/// What a file holds.
pub enum Content {
    /// Text, as UTF-8 unless its encoding is unknown.
    Text(Box<dyn Read>),
    /// The bytes of a workbook.
    Workbook(Vec<u8>),
}

/// Unpacks and decodes a stream. Its first bytes, not its name, tell what it holds.
pub fn content(stream: Box<dyn Read>, encoding: Option<&'static Encoding>) -> io::Result<Content> {
    let (head, stream) = peek(decompress(stream)?)?;
    if workbook::is_workbook(&head) {
        workbook::read_bytes(stream).map(Content::Workbook)
    } else {
        decode(&head, stream, encoding).map(Content::Text)
    }
}

/// The cause for passing [`MAX_BYTES`].
pub fn too_large() -> Cause {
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
    let stream = if gzipped { Box::new(Gzip::new(BufReader::new(stream))) } else { stream };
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
fn decode(
    head: &[u8],
    stream: Box<dyn Read>,
    given: Option<&'static Encoding>,
) -> io::Result<Box<dyn Read>> {
    if let Some((_, advice)) = SIGNATURES.iter().find(|(magic, _)| head.starts_with(magic)) {
        return Err(io::Error::other(Cause::invalid(format!("the file {advice}"))));
    }
    if let Some((_, program)) = COMPRESSORS.iter().find(|(magic, _)| head.starts_with(magic)) {
        let cause = Cause::invalid(format!("the file is compressed with {program}"));
        return Err(io::Error::other(cause.advise(Advice::Unpack(program))));
    }
    let marked = Encoding::for_bom(head).map(|(encoding, _)| encoding);
    let is_blank = !head.is_empty() && head.iter().all(|&byte| byte == 0);
    // Instruments pad the fields of their metadata with zeros, which tell nothing of the rest.
    let mut head: Vec<_> =
        head.chunks(4).filter(|bytes| *bytes != [0; 4]).flatten().copied().collect();
    // In UTF-16, every other byte of ASCII text is zero.
    let mostly_zero = |parity: usize| {
        head.iter().skip(parity).step_by(2).filter(|&&byte| byte == 0).count() * 4 > head.len()
    };
    let evident = match (mostly_zero(0), mostly_zero(1)) {
        (true, false) => Some(UTF_16BE),
        (false, true) => Some(UTF_16LE),
        _ => None,
    };
    if let Some(encoding) = marked.or(given).or(evident).filter(|&encoding| encoding != UTF_8) {
        let decoder = Some(encoding.new_decoder());
        return Ok(Box::new(Decoded { stream: BufReader::new(stream), decoder }));
    }
    head.dedup_by(|a, b| (*a, *b) == (0, 0));
    let controls = head.iter().filter(|&&byte| byte < b'\t' || (14..26).contains(&byte)).count();
    if is_blank || controls > 4 + head.len() / 25 {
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
