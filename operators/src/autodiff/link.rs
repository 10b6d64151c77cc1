//! How links and their sources are packed into bits. [`tape`](super::tape) says what they mean.

/// Set in a source that is an entry and not a variable.
pub(super) const ENTRY: u32 = 1 << 30;
/// Set in the source of an entry that opens a run.
pub(super) const OPENS: u32 = 1 << 31;

/// A weight times the differential of a source.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C, packed(4))]
pub(super) struct Link {
    pub weight: f64,
    pub source: u32,
}

/// What a link points to.
pub(super) enum Source {
    Variable(u32),
    Entry(usize),
}

impl Link {
    /// The source, decoded.
    #[inline(always)]
    pub fn target(self) -> Source {
        let index = self.source & !(ENTRY | OPENS);
        if self.source & ENTRY == 0 {
            Source::Variable(index)
        } else {
            Source::Entry(index as usize)
        }
    }

    /// Whether this entry is the first of its run.
    #[inline(always)]
    pub fn opens_run(self) -> bool {
        self.source & OPENS != 0
    }
}

/// A source in the low half, and the recording that it belongs to in the high half.
#[derive(Clone, Copy, Debug, PartialEq)]
pub(super) struct Origin(u64);

impl Origin {
    #[inline(always)]
    pub const fn new(recording: u32, source: u32) -> Self {
        Self((recording as u64) << 32 | source as u64)
    }

    /// The source so many places on, in the same recording.
    #[inline(always)]
    pub fn later(self, places: usize) -> Self {
        Self(self.0 + places as u64)
    }

    #[inline(always)]
    pub fn recording(self) -> u32 {
        (self.0 >> 32) as u32
    }

    #[inline(always)]
    pub fn source(self) -> u32 {
        self.0 as u32
    }
}
