//! Minimise ½‖F(x)‖² + h(x), where h may be nonsmooth and nonconvex.

pub mod path;
pub mod uncertainty;

pub use proxlm_operators::*;
