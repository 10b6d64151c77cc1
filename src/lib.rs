//! Minimise ½‖F(x)‖² + h(x), where h may be nonsmooth and nonconvex.

pub use proxlm_operators::*;
