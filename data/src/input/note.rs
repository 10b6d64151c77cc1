//! What the reader guessed or passed over.

use std::fmt;

use super::advice::{Advice, Audience};

/// Something that the reader guessed or passed over, and that its user should know of.
#[derive(Clone, Debug, PartialEq)]
pub struct Note {
    kind: NoteKind,
    text: String,
    advice: Option<Advice>,
    pub(super) audience: Audience,
}

/// What a [`Note`] is about.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum NoteKind {
    /// A guess at where the table is or what names its columns.
    Layout,
    /// Lines or cells that were not read as data.
    Skipped,
    /// A guess at how values are written.
    Notation,
}

impl Note {
    pub(super) fn new(kind: NoteKind, text: String) -> Self {
        Self { kind, text, advice: None, audience: Audience::Program }
    }

    pub(super) fn advise(self, advice: Advice) -> Self {
        Self { advice: Some(advice), ..self }
    }

    /// What the note is about.
    pub fn kind(&self) -> NoteKind {
        self.kind
    }
}

impl fmt::Display for Note {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(&self.text)?;
        self.advice.map_or(Ok(()), |advice| write!(f, "; {}", advice.words(self.audience)))
    }
}
