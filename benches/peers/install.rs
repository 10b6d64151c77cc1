//! Installs the peers from their registries on first use, and gives the commands that run them.

use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use crate::Result;

/// Where the peers are installed, under `target`.
pub fn home() -> PathBuf {
    Path::new(env!("CARGO_TARGET_TMPDIR")).join("peers")
}

fn source(name: &str) -> PathBuf {
    Path::new(env!("CARGO_MANIFEST_DIR")).join("benches/peers/external").join(name)
}

/// Runs a command with its output on standard error, which keeps the tables clean.
fn run(command: &mut Command, advice: &str) -> Result<()> {
    match command.stdout(std::io::stderr()).status() {
        Ok(status) if status.success() => Ok(()),
        Ok(status) => Err(format!("{command:?} ended with {status}; {advice}").into()),
        Err(error) => Err(format!("{command:?} did not start ({error}); {advice}").into()),
    }
}

/// Calls `build` unless it has succeeded for this text of the source file.
fn once_for(name: &str, build: impl FnOnce(&Path) -> Result<()>) -> Result<()> {
    let (text, stamp) = (fs::read(source(name))?, home().join(format!("{name}.built")));
    if fs::read(&stamp).ok().as_ref() != Some(&text) {
        build(&source(name))?;
        fs::write(stamp, text)?;
    }
    Ok(())
}

/// The command that runs a function of `peers.py`, given a folder.
pub fn python(function: &str) -> Result<Command> {
    let (environment, advice) =
        (home().join("venv"), "the Python peers need Python 3.11 with venv");
    let python = environment.join("bin/python");
    once_for("requirements.txt", |list| {
        run(Command::new("python3").args(["-m", "venv"]).arg(&environment), advice)?;
        run(Command::new(&python).args(["-m", "pip", "install", "-q", "-r"]).arg(list), advice)
    })?;
    let mut command = Command::new(python);
    command.arg(source("peers.py")).arg(function);
    // These two would hold OpenBLAS to a kernel for an older processor.
    command.env_remove("OPENBLAS_CORETYPE").env_remove("OPENBLAS_L2_SIZE");
    Ok(with_our_threads(command))
}

/// The command that runs one of the works of `ceres.cc`, given a folder.
pub fn ceres(work: &str) -> Result<Command> {
    let program = home().join("ceres");
    once_for("ceres.cc", |source| {
        let advice = "the Ceres peer needs `apt-get install g++ libceres-dev`, as root";
        if !Path::new("/usr/include/ceres/ceres.h").exists() {
            run(Command::new("apt-get").args(["update", "-qq"]), advice)?;
            run(Command::new("apt-get").args(["install", "-qqy", "g++", "libceres-dev"]), advice)?;
        }
        let mut compile = Command::new("g++");
        compile.args(["-std=c++17", "-O3", "-DNDEBUG", "-I/usr/include/eigen3"]).arg(source);
        run(compile.args(["-lceres", "-lglog", "-pthread", "-o"]).arg(&program), advice)
    })?;
    let mut command = Command::new(program);
    command.arg(work);
    Ok(with_our_threads(command))
}

/// The command that runs diffsol on one of the systems of `diffsol/main.rs`, given a folder.
pub fn diffsol(system: &str) -> Result<Command> {
    let (target, mut build) = (home().join("diffsol"), Command::new(env!("CARGO")));
    build.args(["build", "--quiet", "--release", "--manifest-path"]);
    build.arg(source("diffsol/Cargo.toml")).arg("--target-dir").arg(&target);
    run(&mut build, "the diffsol peer needs the crates.io registry")?;
    let mut command = Command::new(target.join("release/diffsol-peer"));
    command.arg(system);
    Ok(command)
}

fn with_our_threads(mut command: Command) -> Command {
    for name in ["OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "NUMBA_NUM_THREADS"] {
        command.env(name, rayon::current_num_threads().to_string());
    }
    command
}
