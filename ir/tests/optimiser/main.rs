//! The optimiser's tests: one file for each pass, random programs at every level, and the rules of ranges.

mod dominators;
mod files;
mod generate;
mod numbers;
mod overflow;
mod random;
mod random_programs;
mod recorder;
