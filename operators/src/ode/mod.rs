//! ODE solves inside a residual.
