//! The flags that several commands share.

pub mod penalty;
pub mod reading;
pub mod solving;
pub mod values;
