//! Gzip data of any number of members, which zeros may pad to a whole block.

use std::io::{self, BufRead, Read};

use flate2::bufread::GzDecoder;

/// The unpacked bytes of a stream. It has no decoder once the stream has ended.
pub struct Gzip<R>(Option<GzDecoder<R>>);

impl<R: BufRead> Gzip<R> {
    /// Unpacks a stream.
    pub fn new(stream: R) -> Self {
        Self(Some(GzDecoder::new(stream)))
    }
}

impl<R: BufRead> Read for Gzip<R> {
    fn read(&mut self, out: &mut [u8]) -> io::Result<usize> {
        while let Some(member) = self.0.as_mut().filter(|_| !out.is_empty()) {
            let count = member.read(out)?;
            if count > 0 {
                return Ok(count);
            }
            let has_more = skip_zeros(member.get_mut())?;
            self.0 = self.0.take().filter(|_| has_more).map(|old| GzDecoder::new(old.into_inner()));
        }
        Ok(0)
    }
}

/// Passes over zeros, and returns whether anything follows them.
fn skip_zeros(stream: &mut impl BufRead) -> io::Result<bool> {
    loop {
        let chunk = stream.fill_buf()?;
        match chunk.iter().take_while(|&&byte| byte == 0).count() {
            0 => return Ok(!chunk.is_empty()),
            zeros => stream.consume(zeros),
        }
    }
}
