//! Large or ill-conditioned problems, whose answers are found without proxlm's solvers.
//!
//! | Problem | What is hard | The answer comes from |
//! |---|---|---|
//! | [`LinearSystem::beam`] | cond(J) grows as n⁴ | a closed form |
//! | [`LinearSystem::heavy_rows`] | ten rows outweigh the rest by 10⁸ | QR |
//! | [`LinearSystem::stiff_smoother`] | cond(J) is 8·10⁵, and the residual is large | QR |
//! | [`LinearSystem::conditioned`] | J is dense, with any condition number | its construction |
//! | [`LinearSystem::lasso`] | with a tiny λ, the minimum is nearly flat | its construction |
//! | [`Bratu`], and [`Stencil`](crate::scalable::Stencil) in 2-D | cond(J) grows as the grid is refined | a fixed-point iteration |
//! | [`GlobalFit`] | thousands of parameters need standard errors | Gauss-Newton with QR |
//! | [`Completion`] | each prox is a singular value decomposition | the optimality condition |

mod bratu;
mod completion;
mod global_fit;
mod linear;
mod qr;

pub use bratu::Bratu;
pub use completion::Completion;
pub use global_fit::GlobalFit;
pub use linear::LinearSystem;
