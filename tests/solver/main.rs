//! The solvers, through the public interface.

mod cases;

use proxlm::prelude::*;

const INF: f64 = f64::INFINITY;

/// `lm` and `lmtr`, each with both subsolvers.
fn variants() -> impl Iterator<Item = Options> {
    [Method::Lm, Method::Lmtr].into_iter().flat_map(|method| {
        [SubsolverKind::Dense, SubsolverKind::MatrixFree]
            .map(|kind| Options::default().method(method).subsolver(kind))
    })
}
