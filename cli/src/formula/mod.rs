//! The command's formula.
