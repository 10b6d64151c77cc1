//! Running the body of a test on several ranks.

use std::fmt::Debug;
use std::hash::{BuildHasher, BuildHasherDefault, DefaultHasher};
use std::process::Command;
use std::sync::{Mutex, PoisonError};
use std::{env, thread};

use proxlm::mpi::{self, topology::SimpleCommunicator, traits::*};

pub type World = SimpleCommunicator;
pub type Outcome = Result<(), Box<dyn std::error::Error>>;

/// Set in the processes that are ranks.
const IS_RANK: &str = "PROXLM_TEST_RANK";

/// What a rank prints once its test has passed.
const PASSED: &str = "this rank has passed";

/// Shared memory and loopback only, for any user and any number of cores.
const FLAGS: &str = "--timeout 120 --allow-run-as-root --oversubscribe --bind-to none \
    --host localhost --mca plm isolated --mca oob_tcp_if_include lo --mca pml ob1 \
    --mca btl self,vader --mca btl_vader_single_copy_mechanism none --mca mpi_yield_when_idle 1";

/// The status of `mpirun` when its time is up.
const TIMED_OUT: i32 = 110;

pub fn is_rank() -> bool {
    env::var_os(IS_RANK).is_some()
}

/// Runs the calling test as a job, which must end by itself. Returns its status and output.
pub fn launch(ranks: usize) -> (i32, String) {
    static ONE_AT_A_TIME: Mutex<()> = Mutex::new(());
    let _turn = ONE_AT_A_TIME.lock().unwrap_or_else(PoisonError::into_inner);
    let output = Command::new("mpirun")
        .args(FLAGS.split_whitespace())
        .args(["-n", &ranks.to_string()])
        .arg(env::current_exe().unwrap())
        .args(["--exact", "--nocapture", "--quiet", thread::current().name().unwrap()])
        .env(IS_RANK, "1")
        .output()
        .expect("Open MPI's mpirun is installed");
    let text = String::from_utf8_lossy(&[output.stdout, output.stderr].concat()).into_owned();
    let status = output.status.code().expect("mpirun was not killed");
    assert_ne!(status, TIMED_OUT, "{ranks} ranks hung:\n{text}");
    (status, text)
}

/// Checks that `test` passes on every rank, in a job of each of these sizes.
pub fn on_ranks(sizes: &[usize], test: impl FnOnce(&World) -> Outcome) {
    if is_rank() {
        mpi::run(test);
        return println!("{PASSED}");
    }
    for &ranks in sizes {
        let (status, text) = launch(ranks);
        assert!(status == 0 && text.matches(PASSED).count() == ranks, "on {ranks} ranks:\n{text}");
    }
}

/// The rank that the tests single out.
pub fn is_last(world: &World) -> bool {
    world.rank() == world.size() - 1
}

/// Checks that `value` prints the same on all ranks, which for a number means the same bits.
#[track_caller]
pub fn assert_replicated(world: &World, value: impl Debug) {
    let own = BuildHasherDefault::<DefaultHasher>::new().hash_one(format!("{value:?}"));
    let mut all = vec![0; world.size() as usize];
    world.all_gather_into(&own, &mut all[..]);
    assert!(all.iter().all(|&other| other == own), "rank {} has {value:?}", world.rank());
}

/// Checks that `outcome` is an error whose message holds `words`.
#[track_caller]
pub fn assert_fails<T>(outcome: proxlm::Result<T>, words: &str) {
    let message = outcome.err().unwrap_or_else(|| panic!("no error for `{words}`")).to_string();
    assert!(message.contains(words), "`{message}` lacks `{words}`");
}
