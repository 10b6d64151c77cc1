//! The command's input.
