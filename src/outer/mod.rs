//! The outer loop, which every method shares: propose a step, judge it, update.

mod attempts;
mod continuation;
mod correction;
mod drift;
mod judge;
mod linearization;
mod point;
mod policy;
mod scaling;
mod solver;
mod state;
mod stationarity;
mod step;
mod stopping;
mod traps;

pub(crate) use attempts::solve;
pub(crate) use state::Setup;
