//! The steps from an open file to a table: a sheet is chosen, rows are turned into columns, and the
//! lines are read as one table. If that fails, the table is looked for among other things.

use std::ops::RangeInclusive;

use super::advice::{Advice, Audience};
use super::cells::Delimiter;
use super::choice::Choice;
use super::dialect::Dialect;
use super::error::{self, InputError, InputErrorKind};
use super::layout::Layout;
use super::note::{Note, NoteKind};
use super::sample::Kind;
use super::source::Source;
use super::table::Table;
use super::{blocks, rows, transpose, workbook};

/// What is known of a table's columns before its rows are read.
pub struct Heading<'a> {
    /// The name of each column; an empty one where it has none.
    pub names: &'a [String],
    /// What each column holds in the first rows.
    pub kinds: &'a [Kind],
}

/// Why a table was not read.
pub enum Failure<E> {
    /// The file is at fault.
    Input(InputError),
    /// The caller did not find its columns in the header.
    Choice(E),
}

impl<E> From<InputError> for Failure<E> {
    fn from(error: InputError) -> Self {
        Self::Input(error)
    }
}

/// What a try at reading has to tell, whether or not it succeeds.
#[derive(Clone, Default)]
pub struct Log {
    /// The reader's notes.
    pub notes: Vec<Note>,
    /// The same as text, with the caller's warnings among them.
    pub warnings: Vec<String>,
}

/// One file as it is being read. `choose` picks the columns from a header.
pub struct Steps<'a, F> {
    pub source: Source,
    pub dialect: Dialect,
    pub expected: &'a [&'a str],
    pub audience: Audience,
    pub choose: F,
    pub log: Log,
}

impl<T, E, F: FnMut(&Heading, &mut Vec<String>) -> Result<(Choice, T), E>> Steps<'_, F> {
    /// Reads the table, and passes on what else `choose` returned.
    pub fn run(&mut self) -> Result<(Table, T), Failure<E>> {
        self.prepare()?;
        let start = self.log.clone();
        let first = match self.read(None, !self.source.can_rewind()) {
            Err(failure) if self.source.can_rewind() && may_be_misplaced(&failure) => failure,
            outcome => return outcome,
        };
        let first_log = std::mem::replace(&mut self.log, start);
        let place = blocks::find(&mut self.source, &self.dialect, self.expected)?;
        self.source.rewind()?;
        let mut others = None;
        if let Some(place) = place {
            self.source.skip_to(if place.header > 0 { 0 } else { *place.lines.start() })?;
            (self.dialect.header, self.dialect.lines) = (Some(place.header), Some(place.lines));
            others = place.others;
        }
        match (first, self.read(others, true)) {
            // The first header suited the caller, so the fault below it is the one to mend.
            (first @ Failure::Input(_), Err(Failure::Choice(_))) => {
                self.log = first_log;
                Err(first)
            }
            (_, second) => second,
        }
    }

    /// Turns a workbook, and series that run along rows, into lines with tabs.
    fn prepare(&mut self) -> error::Result<()> {
        let Self { source, dialect, expected, .. } = self;
        let mut notes = Vec::new();
        if let Some(bytes) = source.take_workbook() {
            let (sheet, note) = workbook::read(source.name(), &bytes, dialect, expected)?;
            (*source, dialect.is_sheet) = (sheet, true);
            dialect.delimiter = Some(Delimiter::Character('\t'));
            notes.extend(note);
        } else if dialect.sheet.is_some() {
            return Err(InputError::new(source.name(), "it is no workbook, so it has no sheets"));
        }
        if dialect.transpose {
            let (columns, note) = transpose::transpose(source, dialect, expected)?;
            (*source, dialect.lines) = (columns, None);
            dialect.delimiter = Some(Delimiter::Character('\t'));
            notes.push(note);
        }
        self.note(notes);
        Ok(())
    }

    /// One try at reading. If the table is known to be part of the file, `others` are the lines of
    /// its other tables.
    fn read(
        &mut self,
        others: Option<Vec<RangeInclusive<usize>>>,
        is_last_try: bool,
    ) -> Result<(Table, T), Failure<E>> {
        let mut layout = Layout::detect(&mut self.source, &self.dialect, self.expected)?;
        self.note(std::mem::take(&mut layout.notes));
        let heading = Heading { names: &layout.names, kinds: &layout.kinds };
        let (choice, kept) =
            (self.choose)(&heading, &mut self.log.warnings).map_err(Failure::Choice)?;
        let top = layout.header.unwrap_or(layout.start);
        let others = others.or(layout.table_above.clone().map(|lines| vec![lines]));
        let mut table = rows::read(&mut self.source, &self.dialect, layout, &choice, is_last_try)?;
        self.note(others.map(|others| place_note(top..=table.lines[table.rows() - 1], others)));
        self.note(std::mem::take(&mut table.notes));
        table.notes.clone_from(&self.log.notes);
        Ok((table, kept))
    }

    fn note(&mut self, notes: impl IntoIterator<Item = Note>) {
        for mut note in notes {
            note.audience = self.audience;
            self.log.warnings.push(note.to_string());
            self.log.notes.push(note);
        }
    }
}

/// Whether a failure may come from taking the wrong lines for the table.
fn may_be_misplaced<E>(failure: &Failure<E>) -> bool {
    use InputErrorKind::{Io, TooLarge};
    !matches!(failure, Failure::Input(error) if matches!(error.kind(), Io(_) | TooLarge))
}

/// The note that says which lines were used.
fn place_note(lines: RangeInclusive<usize>, others: Vec<RangeInclusive<usize>>) -> Note {
    let text = format!("read the table on lines {}, and skipped the rest", error::spans([lines]));
    if others.is_empty() {
        return Note::new(NoteKind::Layout, text);
    }
    let text = format!("{text}, which has more numbers on lines {}", error::spans(others));
    Note::new(NoteKind::Layout, text).advise(Advice::Block)
}
