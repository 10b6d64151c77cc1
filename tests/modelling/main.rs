//! Uncertainty, robust fits and the choice of λ.

mod arguments;
mod choosing;
mod peers;
mod reference;
mod split;
mod uncertainty;
