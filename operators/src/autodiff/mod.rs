//! Automatic differentiation of a residual written once.
