//! Recognises the panics that a slice of the wrong length causes.
//!
//! Such a panic has no type of its own, only a message. So the whole message must be one that the
//! standard library or nalgebra writes, apart from its numbers. Anything else is the user's own.

use std::any::Any;
use std::ops::Range;

/// Each message with `#` for a number, and which of its numbers are lengths of slices.
const MESSAGES: [(&str, Range<usize>); 9] = [
    ("index out of bounds: the len is # but the index is #", 0..1),
    ("range start index # out of range for slice of length #", 1..2),
    ("range end index # out of range for slice of length #", 1..2),
    ("slice index starts at # but ends at #", 0..0),
    ("mid > len", 0..0),
    ("copy_from_slice: source slice length (#) does not match destination slice length (#)", 0..2),
    ("destination and source slices have different lengths", 0..0),
    ("Matrix index out of bounds.", 0..0),
    ("Matrix slicing out of bounds.", 0..0),
];

/// How `unwrap` and `expect` end their message when a slice does not fit an array.
const NOT_AN_ARRAY: &str = ": TryFromSliceError(())";

/// A panic from indexing, splitting or copying a slice.
pub(crate) struct IndexPanic<'a> {
    pub message: &'a str,
    /// The lengths of the slices, if the message gives them.
    lengths: Vec<usize>,
}

impl<'a> IndexPanic<'a> {
    /// The panic with this payload, if it is of that kind.
    pub fn recognise(payload: &'a (dyn Any + Send)) -> Option<Self> {
        let owned = payload.downcast_ref::<String>().map(String::as_str);
        let message = owned.or_else(|| payload.downcast_ref::<&str>().copied())?;
        if message.ends_with(NOT_AN_ARRAY) {
            return Some(Self { message, lengths: Vec::new() });
        }
        MESSAGES.iter().find_map(|(template, lengths)| {
            Some(Self { message, lengths: numbers(template, message)?[lengths.clone()].to_vec() })
        })
    }

    /// Whether it may be about a slice of this length.
    pub fn may_concern(&self, length: usize) -> bool {
        self.lengths.is_empty() || self.lengths.contains(&length)
    }
}

/// The numbers that make `template` into `message`, if there are such.
fn numbers(template: &str, message: &str) -> Option<Vec<usize>> {
    let mut texts = template.split('#');
    let (mut rest, mut numbers) = (message.strip_prefix(texts.next()?)?, Vec::new());
    for text in texts {
        let (digits, after) = rest.split_at(rest.bytes().take_while(u8::is_ascii_digit).count());
        numbers.push(digits.parse().ok()?);
        rest = after.strip_prefix(text)?;
    }
    rest.is_empty().then_some(numbers)
}
