//! Every regularizer against brute force, optimality conditions and finite differences.

mod allocation;
mod arguments;
mod brute_force;
mod known;
mod optimality;
mod random;
mod structure;
