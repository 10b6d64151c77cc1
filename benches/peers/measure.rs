//! Timing, and the files through which the processes talk: plain arrays of doubles.
//!
//! The programs in `external/` follow the same rules.

use std::fs;
use std::hint::black_box;
use std::io::{BufReader, BufWriter, Read, Write};
use std::path::{Path, PathBuf};
use std::sync::OnceLock;
use std::time::Instant;

use proxlm::sprs::CsMat;
use proxlm::{Counts, Solution};

use crate::{Result, install};

/// One measurement.
pub struct Run {
    /// The median time of a run.
    pub seconds: f64,
    /// The most memory that the process held, in bytes; NaN if the system does not say.
    pub peak: f64,
    /// Jv and Jᵀv together, where a Jacobian counts as its columns; NaN if unknown.
    pub products: f64,
    /// All other work on J, in products; NaN if unknown.
    pub other_work: f64,
    /// Factorisations of J or JᵀJ; NaN if unknown.
    pub factorizations: f64,
    pub answer: Vec<f64>,
}

impl Run {
    pub fn new(seconds: f64, products: usize, answer: Vec<f64>) -> Self {
        let peak = first_peak();
        let (other_work, factorizations) = (f64::NAN, f64::NAN);
        Self { seconds, peak, products: products as f64, other_work, factorizations, answer }
    }

    /// A run of proxlm, which counts all its work on J.
    pub fn counted(seconds: f64, counts: Counts, answer: Vec<f64>) -> Self {
        let (other_work, factorizations) = (counts.other_work as f64, counts.factorizations as f64);
        Self { other_work, factorizations, ..Self::new(seconds, counts.products(), answer) }
    }

    /// Times a product, or anything else that overwrites a vector of this length.
    pub fn of_product(len: usize, mut product: impl FnMut(&mut [f64])) -> Result<Self> {
        let mut out = vec![0.0; len];
        let (seconds, ()) = timed(|| {
            product(&mut out);
            Ok(())
        })?;
        Ok(Self::new(seconds, 1, out))
    }

    /// Times some solves together. The answer is their solutions, end to end.
    pub fn of_solves(mut solve: impl FnMut() -> proxlm::Result<Vec<Solution>>) -> Result<Self> {
        let (seconds, solutions) = timed(|| Ok(solve()?))?;
        if let [solution] = &solutions[..] {
            let Solution { status, iterations, counts, .. } = solution;
            eprintln!("  {status} after {iterations} iterations: {counts}");
        }
        let mut counts = Counts::default();
        solutions.iter().for_each(|solution| counts += solution.counts);
        let answer = solutions.into_iter().flat_map(|solution| solution.x).collect();
        Ok(Self::counted(seconds, counts, answer))
    }

    pub fn of_solve(mut solve: impl FnMut() -> proxlm::Result<Solution>) -> Result<Self> {
        Self::of_solves(|| Ok(vec![solve()?]))
    }

    pub fn save(&self, folder: &Folder) -> Result<()> {
        let Self { seconds, peak, products, other_work, factorizations, .. } = *self;
        folder.write("report", &[seconds, peak, products, other_work, factorizations])?;
        folder.write("answer", &self.answer)
    }

    /// Takes a run out of the folder, so that it cannot pass for the next one.
    pub fn load(folder: &Folder) -> Result<Self> {
        // Programs in other languages give only the first three.
        let report = [folder.read("report")?, vec![f64::NAN; 2]].concat();
        let [seconds, peak, products, other_work, factorizations, ..] = report[..] else {
            return Err("a report has at least three numbers".into());
        };
        fs::remove_file(folder.path().join("report"))?;
        Ok(Self {
            seconds,
            peak,
            products,
            other_work,
            factorizations,
            answer: folder.read("answer")?,
        })
    }
}

/// The most memory that the process had held when this was first called, which is after its first
/// run. Later runs would add what the allocator has kept from earlier ones.
fn first_peak() -> f64 {
    static PEAK: OnceLock<f64> = OnceLock::new();
    *PEAK.get_or_init(|| {
        let status = fs::read_to_string("/proc/self/status").unwrap_or_default();
        let line = status.lines().find_map(|line| line.strip_prefix("VmHWM:"));
        let kibibytes = line.and_then(|line| line.split_whitespace().next()?.parse().ok());
        1024.0 * kibibytes.unwrap_or(f64::NAN)
    })
}

/// The median time of `work` and its last result. It runs for half a second and at least three
/// times, unless that takes over three seconds. The first run counts too.
pub fn timed<T>(mut work: impl FnMut() -> Result<T>) -> Result<(f64, T)> {
    let (start, mut times) = (Instant::now(), Vec::new());
    loop {
        let before = Instant::now();
        let result = black_box(work()?);
        times.push(before.elapsed().as_secs_f64());
        first_peak();
        if start.elapsed().as_secs_f64() > if times.len() >= 3 { 0.5 } else { 3.0 } {
            times.sort_by(f64::total_cmp);
            return Ok((times[(times.len() - 1) / 2], result));
        }
    }
}

/// The arrays of one case. The process that created the folder removes it.
pub struct Folder {
    path: PathBuf,
    owned: bool,
}

impl Folder {
    pub fn create() -> Result<Self> {
        let path = install::home().join(format!("case-{}", std::process::id()));
        fs::create_dir_all(&path)?;
        Ok(Self { path, owned: true })
    }

    pub fn open(path: &str) -> Self {
        Self { path: path.into(), owned: false }
    }

    pub fn path(&self) -> &Path {
        &self.path
    }

    pub fn write(&self, name: &str, values: &[f64]) -> Result<()> {
        let mut file = BufWriter::new(fs::File::create(self.path.join(name))?);
        values.iter().try_for_each(|value| file.write_all(&value.to_ne_bytes()))?;
        Ok(file.flush()?)
    }

    pub fn read(&self, name: &str) -> Result<Vec<f64>> {
        let file = fs::File::open(self.path.join(name))?;
        let mut values = vec![0.0; file.metadata()?.len() as usize / 8];
        let (mut file, mut bytes) = (BufReader::new(file), [0; 8]);
        for value in &mut values {
            file.read_exact(&mut bytes)?;
            *value = f64::from_ne_bytes(bytes);
        }
        Ok(values)
    }

    /// Reads a CSR matrix, so that building it does not count in the peak memory.
    pub fn read_csr(&self) -> Result<CsMat<f64>> {
        let indices = |name| -> Result<Vec<_>> {
            Ok(self.read(name)?.into_iter().map(|index| index as usize).collect())
        };
        let (shape, values) = (indices("shape")?, self.read("values")?);
        Ok(CsMat::new((shape[0], shape[1]), indices("starts")?, indices("indices")?, values))
    }

    /// Writes a sparse matrix as its shape and the three arrays of its storage.
    pub fn write_sparse(&self, matrix: &CsMat<f64>) -> Result<()> {
        let doubles = |indices: &[usize]| indices.iter().map(|&i| i as f64).collect::<Vec<_>>();
        self.write("shape", &doubles(&[matrix.rows(), matrix.cols()]))?;
        self.write("starts", &doubles(&matrix.proper_indptr()))?;
        self.write("indices", &doubles(matrix.indices()))?;
        self.write("values", matrix.data())
    }
}

impl Drop for Folder {
    fn drop(&mut self) {
        if self.owned {
            fs::remove_dir_all(&self.path).ok();
        }
    }
}
