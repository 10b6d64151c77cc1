//! Choosing λ.
