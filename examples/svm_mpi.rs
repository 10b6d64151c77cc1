//! Fits the paper's support vector machine, with each MPI rank keeping only its own images.
//!
//!     cargo build --release --features mpi --example svm_mpi
//!     mpirun -n 2 target/release/examples/svm_mpi [MNIST_FOLDER]
//!
//! Without a folder, each rank draws its own 1s and 7s.

use proxlm::mpi::collective::SystemOperation;
use proxlm::mpi::topology::SimpleCommunicator;
use proxlm::mpi::{self, Distributed, traits::*};
use proxlm::prelude::*;
use proxlm_problems::DataError;
use proxlm_problems::images::Digits;
use proxlm_problems::paper::Svm;

fn main() {
    mpi::run(|world| {
        let [train, test] = own_rows(world.rank() as usize, world.size() as usize)?;
        let (rows, pixels) = train.shape();
        println!("rank {} holds {rows} training images", world.rank());

        let local = residual!(rows, |x, r| {
            train.mul_into(x, r);
            for r in r.iter_mut() {
                *r = 1.0 - r.tanh();
            }
        });
        let solution = Problem::new(Distributed::new(local, world))
            .regularizer(LHalf::new(0.1))
            .solve(&vec![1.0; pixels])?;

        let [train, test] = [&train, &test].map(|images| accuracy(images, &solution.x, world));
        if world.rank() == 0 {
            println!("{}, with f + h = {:.3}", solution.status, solution.objective);
            println!("right on {train:.2}% of the training and {test:.2}% of the test images");
        }
        assert!((98.0..=100.0).contains(&test));
        Ok(())
    });
}

/// This rank's training and test images, one in each row, with the 7s negated.
fn own_rows(rank: usize, ranks: usize) -> Result<[Operator; 2], DataError> {
    let images = match std::env::args_os().nth(1) {
        Some(folder) => {
            let all = Digits::read(folder)?;
            [all.train.shard(rank, ranks), all.test.shard(rank, ranks)]
        }
        None => {
            let own = Digits::generate(4000 / ranks, 1000 / ranks, rank as u64);
            [own.train, own.test]
        }
    };
    Ok(images.map(|images| Svm::new(&images).matrix))
}

/// The percentage of all ranks' images that the weights `x` classify rightly.
fn accuracy(images: &Operator, x: &[f64], world: &SimpleCommunicator) -> f64 {
    let margins = images.mul(x);
    let own = [margins.iter().filter(|&&margin| margin > 0.0).count(), margins.len()];
    let mut all = [0_usize; 2];
    world.all_reduce_into(&own[..], &mut all[..], SystemOperation::sum());
    100.0 * all[0] as f64 / all[1] as f64
}
