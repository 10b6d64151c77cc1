//! The command's output.
