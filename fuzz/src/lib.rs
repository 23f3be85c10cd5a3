//! Random testing of the whole compiler. Everything follows from a seed, so every failure can be had again.
//!
//! [`generate`] makes valid programs, which [`differential`] runs in every way; `mutate` makes broken sources and
//! images, which [`robustness`] holds to ending in a result or a message.

pub mod campaign;
pub mod differential;
pub mod generate;
pub mod large;
mod mutate;
pub mod planted;
mod random;
mod reference;
pub mod robustness;
pub mod shrink;
pub mod tree;
