//! Where values are defined, and how often they are used.

use cranelift_entity::SecondaryMap;
use cranelift_entity::packed_option::PackedOption;

use super::{Loop, Loops};
use crate::{Block, Function, Value};

/// Counts the uses within the given blocks.
pub fn use_counts(function: &Function, blocks: &[Block]) -> SecondaryMap<Value, u32> {
    let mut counts = SecondaryMap::new();
    counts.resize(function.values.len());
    blocks.iter().flat_map(|&block| function.uses_in(block)).for_each(|value| counts[value] += 1);
    counts
}

/// The block that defines each value. A constant has none.
pub struct Homes(SecondaryMap<Value, PackedOption<Block>>);

impl Homes {
    pub fn new(function: &Function, blocks: &[Block]) -> Self {
        let mut homes = Self(SecondaryMap::new());
        homes.0.resize(function.values.len());
        for &block in blocks {
            function.definitions_in(block).for_each(|value| homes.set(value, block));
        }
        homes
    }

    pub fn of(&self, value: Value) -> Option<Block> {
        self.0[value].expand()
    }

    pub fn set(&mut self, value: Value, block: Block) {
        self.0[value] = block.into();
    }

    pub fn is_invariant(&self, loops: &Loops, id: Loop, value: Value) -> bool {
        self.of(value).is_none_or(|block| !loops.contains(id, block))
    }
}
