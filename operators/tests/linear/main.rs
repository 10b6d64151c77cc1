//! Linear operators, vector kernels, and the residuals made from them.

mod algebra;
mod allocation;
mod checker;
mod differences;
mod entries;
mod matrices;
mod reference;
mod residuals;
mod threads;
mod vectors;
