//! proxlm beside its peers, on the same data, to the same accuracy and with the same threads.
//!
//! ```text
//! PROXLM_DATA=DIR cargo bench --bench peers [-- [--ours] [ROW | ROW/TEXT]...]
//! ```
//!
//! With no row named, all run. `ROW/TEXT` runs the cases whose label holds the text, and `--ours`
//! leaves out the peers. The tables are Markdown; `docs/performance.md` gives the method.

mod case;
mod factor;
mod install;
mod measure;
mod rows;
mod table;

use std::process::{Command, ExitCode};
use std::time::{Duration, Instant};

use case::{Case, Outcome, Peer, Side};
use measure::{Folder, Run};
use rows::ROWS;

type Result<T> = std::result::Result<T, Box<dyn std::error::Error>>;

/// The sides take turns, so that a slow spell of the machine falls on both: for this many rounds,
/// or for an odd number that takes about `PATIENCE`.
const ROUNDS: usize = 3;
const PATIENCE: Duration = Duration::from_secs(15);

fn main() -> ExitCode {
    let arguments: Vec<String> = std::env::args().skip(1).collect();
    let arguments: Vec<&str> = arguments.iter().map(String::as_str).collect();
    let result = match arguments[..] {
        ["--measure", row, index, side, folder] => measure_one(row, index, side, folder),
        // Only `cargo bench` passes this flag; under `cargo test` there is nothing to do.
        _ if arguments.contains(&"--bench") => compare(&arguments),
        _ => Ok(()),
    };
    result.map_or_else(
        |error| {
            eprintln!("error: {error}");
            ExitCode::FAILURE
        },
        |()| ExitCode::SUCCESS,
    )
}

/// Runs the chosen cases and prints their tables. A wrong answer of ours is an error; a lost race is not.
fn compare(arguments: &[&str]) -> Result<()> {
    let with_peers = !arguments.contains(&"--ours");
    let names = arguments.iter().filter(|argument| !["--bench", "--ours"].contains(argument));
    let mut chosen: Vec<_> = names.map(|name| name.split_once('/').unwrap_or((name, ""))).collect();
    if chosen.is_empty() {
        chosen = ROWS.iter().map(|row| (row.name, "")).collect();
    }
    let chosen = chosen.into_iter().map(|(name, text)| Ok((rows::find(name)?, text)));
    let chosen: Vec<_> = chosen.collect::<Result<_>>()?;

    println!("{}", table::hardware());
    let mut failures = 0;
    for (row, text) in chosen {
        let mut outcomes = Vec::new();
        for (index, case) in (row.cases)().into_iter().enumerate() {
            if !case.label.contains(text) {
                continue;
            }
            eprintln!("{}: {}", row.name, case.label);
            match run_case(row.name, index, case, with_peers) {
                Ok(outcome) => {
                    let mut ours = std::iter::once(&outcome.ours).chain(&outcome.plain);
                    failures += usize::from(ours.any(|side| !side.accuracy.met));
                    outcomes.push(outcome);
                }
                Err(error) => {
                    failures += 1;
                    eprintln!("error: {error}");
                }
            }
        }
        if !outcomes.is_empty() {
            println!("\n### `{}`: {}\n\n{}", row.name, row.title, (row.table)(&outcomes));
        }
    }
    if failures > 0 {
        return Err(format!("{failures} of the cases failed or missed their accuracy").into());
    }
    Ok(())
}

/// Measures each side in a process of its own, and checks both answers in this one.
fn run_case(row: &str, index: usize, case: Case, with_peer: bool) -> Result<Outcome> {
    let folder = Folder::create()?;
    let check = (case.prepare)(&folder)?;
    let run = |mut command: Command| -> Result<Side> {
        let status = command.arg(folder.path()).status()?;
        if !status.success() {
            return Err(format!("{command:?} ended with {status}").into());
        }
        let run = Run::load(&folder)?;
        Ok(Side { accuracy: check(&run.answer)?, run })
    };
    let this_program = |side| -> Result<Command> {
        let mut command = Command::new(std::env::current_exe()?);
        command.args(["--measure", row, &index.to_string(), side]);
        Ok(command)
    };
    let (clock, mut ours, mut plain, mut peers) = (Instant::now(), vec![], vec![], vec![]);
    while ours.len() % 2 == 0 || (ours.len() < ROUNDS && clock.elapsed() < PATIENCE) {
        ours.push(run(this_program("ours")?)?);
        if case.plain.is_some() {
            plain.push(run(this_program("plain")?)?);
        }
        match case.peer.as_ref().filter(|_| with_peer) {
            None => {}
            Some(Peer::Rust(_)) => peers.push(run(this_program("peer")?)?),
            Some(Peer::Python(function)) => peers.push(run(install::python(function)?)?),
            Some(Peer::Ceres(work)) => peers.push(run(install::ceres(work)?)?),
            Some(Peer::Diffsol(system)) => peers.push(run(install::diffsol(system)?)?),
        }
    }
    let ours = median(ours).ok_or("nothing ran")?;
    Ok(Outcome { case, ours, plain: median(plain), peer: median(peers) })
}

/// The round of median time, unless one of them missed the accuracy.
fn median(mut rounds: Vec<Side>) -> Option<Side> {
    rounds.sort_by(|a, b| a.run.seconds.total_cmp(&b.run.seconds));
    let chosen = rounds.iter().position(|side| !side.accuracy.met).unwrap_or(rounds.len() / 2);
    rounds.into_iter().nth(chosen)
}

/// The work of a child process: one side of one case.
fn measure_one(row: &str, index: &str, side: &str, folder: &str) -> Result<()> {
    let case = (rows::find(row)?.cases)().swap_remove(index.parse()?);
    let job = match (side, case.peer, case.plain) {
        ("peer", Some(Peer::Rust(job)), _) | ("plain", _, Some(job)) => job,
        _ => case.ours,
    };
    let folder = Folder::open(folder);
    job(&folder)?.save(&folder)
}
