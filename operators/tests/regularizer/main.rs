//! Every regularizer against brute force, optimality conditions and finite differences.

mod allocation;
mod arguments;
mod atoms;
mod brute_force;
mod known;
mod optimality;
mod random;
mod simplex;
mod structure;
