//! Uncertainty, robust fits and the choice of λ.

mod arguments;
mod choosing;
mod derived;
mod measurements;
mod names;
mod peers;
mod profiles;
mod reference;
mod regularizers;
mod saved;
mod split;
mod uncertainty;
mod uncertainty_large;
