//! `proxlm regress`.

/// The arguments of `proxlm regress`.
#[derive(Debug, clap::Args)]
pub struct Arguments {}

/// Runs the command, and returns whether every solve converged.
pub fn run(_arguments: &Arguments) -> Result<bool, crate::Failure> {
    Err("this command is not built yet".into())
}
