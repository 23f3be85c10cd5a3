//! The changes that the optimiser can make, one to a file.

pub mod lower_aborts;
pub mod lower_addresses;
pub mod lower_alignment;
pub mod lower_indirect_calls;
pub mod prune;
