//! Output files, written whole or not at all.

use std::fs;
use std::io::{self, Write};
use std::path::{Path, PathBuf};

use tempfile::NamedTempFile;

use crate::Failure;

/// A place for an output. Making one before the solve reports a bad path before the wait.
#[derive(Clone, Debug)]
pub struct OutputFile {
    /// The path as the user gave it, for messages.
    name: PathBuf,
    /// The same with links resolved, so that a link is written through and not replaced.
    target: PathBuf,
}

impl OutputFile {
    /// Checks that `path` can be written and is none of `inputs`, where `-` is standard input.
    pub fn new(path: &Path, inputs: &[&Path]) -> Result<Self, Failure> {
        let target = fs::canonicalize(path).unwrap_or_else(|_| path.to_owned());
        let file = Self { name: path.to_owned(), target };
        let is_target = |input: &&Path| {
            let input = if *input == Path::new("-") { Path::new("/dev/stdin") } else { input };
            fs::canonicalize(input).is_ok_and(|input| input == file.target)
        };
        if file.target.is_file() && inputs.iter().any(is_target) {
            return Err(file.failure("it is an input; choose another name"));
        }
        if file.target.is_dir() || path.to_string_lossy().ends_with(std::path::is_separator) {
            return Err(file.failure("it is a folder; name a file"));
        }
        if !file.is_stream() {
            if !file.folder().is_dir() {
                return Err(file.failure("its folder does not exist"));
            }
            file.draft().map_err(|error| file.failure(error.kind()))?;
        }
        Ok(file)
    }

    /// Writes a draft beside the file and renames it, so that no reader sees half of it.
    pub fn write(&self, contents: impl AsRef<[u8]>) -> Result<(), Failure> {
        let write = || {
            if self.is_stream() {
                return fs::write(&self.target, &contents);
            }
            let mut draft = self.draft()?;
            draft.write_all(contents.as_ref())?;
            if let Ok(old) = fs::metadata(&self.target) {
                draft.as_file().set_permissions(old.permissions())?;
            }
            draft.as_file().sync_all()?;
            draft.persist(&self.target).map(drop).map_err(io::Error::from)
        };
        match write() {
            Err(error) if error.kind() != io::ErrorKind::BrokenPipe => Err(self.failure(error)),
            _ => Ok(()),
        }
    }

    /// Whether the target is a pipe or a device, which must not be renamed over.
    fn is_stream(&self) -> bool {
        fs::metadata(&self.target).is_ok_and(|metadata| !metadata.is_file())
    }

    fn folder(&self) -> &Path {
        self.target.parent().filter(|folder| *folder != Path::new("")).unwrap_or(Path::new("."))
    }

    fn draft(&self) -> io::Result<NamedTempFile> {
        // Opened as any new file is: `tempfile`'s own mode would hide it from other users.
        tempfile::Builder::new().make_in(self.folder(), |path| fs::File::create_new(path))
    }

    fn failure(&self, reason: impl std::fmt::Display) -> Failure {
        format!("cannot write {}: {reason}", self.name.display()).into()
    }
}

/// Checks a command's two output paths, before any work is done.
pub fn prepare(
    paths: [&Option<PathBuf>; 2],
    inputs: &[&Path],
) -> Result<[Option<OutputFile>; 2], Failure> {
    if let [Some(first), Some(second)] = paths
        && std::path::absolute(first)? == std::path::absolute(second)?
    {
        return Err(format!("two outputs cannot both be {}", first.display()).into());
    }
    let [first, second] = paths.map(|path| path.as_ref().map(|path| OutputFile::new(path, inputs)));
    Ok([first.transpose()?, second.transpose()?])
}

/// Writes an output, if the user asked for it.
pub fn save<T: AsRef<[u8]>>(
    file: Option<OutputFile>,
    contents: impl FnOnce() -> Result<T, Failure>,
) -> Result<(), Failure> {
    file.map_or(Ok(()), |file| file.write(contents()?))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn an_output_replaces_an_old_one_and_leaves_no_draft() {
        let folder = tempfile::tempdir().unwrap();
        let path = folder.path().join("plot.svg");
        fs::write(&path, "old").unwrap();
        OutputFile::new(&path, &[]).unwrap().write("new").unwrap();
        assert_eq!(fs::read_to_string(&path).unwrap(), "new");
        assert_eq!(fs::read_dir(&folder).unwrap().count(), 1);
    }

    #[test]
    fn bad_places_are_refused_before_anything_is_written() {
        let folder = tempfile::tempdir().unwrap();
        let input = folder.path().join("data.csv");
        fs::write(&input, "1,2").unwrap();
        fs::create_dir(folder.path().join("sub")).unwrap();
        let mut cases = vec![
            ("sub/../data.csv", "is an input"),
            ("sub", "is a folder"),
            ("new/", "is a folder"),
            ("missing/plot.svg", "does not exist"),
        ];
        #[cfg(unix)]
        {
            std::os::unix::fs::symlink(&input, folder.path().join("link")).unwrap();
            cases.push(("link", "is an input"));
        }
        for (name, reason) in cases {
            let error = OutputFile::new(&folder.path().join(name), &[&input]).unwrap_err();
            assert!(error.to_string().contains(reason), "{name}: {error}");
        }
    }
}
