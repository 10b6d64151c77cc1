//! Uncertainty, robust fits and the choice of λ.

mod arguments;
mod choosing;
mod derived;
mod peers;
mod profiles;
mod reference;
mod regularizers;
mod split;
mod uncertainty;
mod uncertainty_large;
