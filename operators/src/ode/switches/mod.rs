//! Where the right-hand side jumps: finding the place, and what it does to the derivatives.
//!
//! During a step every branch is held as it was at the start, so that f is smooth. [`scan`] then
//! looks along the step for the first place where a branch should have changed, and [`crossing`]
//! changes it. Branches on t alone cannot be seen or held, and [`pulses`] looks for their effect.

pub(super) mod crossing;
pub(super) mod pulses;
pub(super) mod scan;
