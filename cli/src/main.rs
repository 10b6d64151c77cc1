//! The `proxlm` command.

fn main() {}
