//! Gives registers to the variables that inline assembly names, in the order in which it names them.

use propfan_ir::InlineAssembly;
use rustc_hash::FxHashMap;

/// A variable that inline assembly may name.
#[derive(Clone, Copy, Debug)]
pub struct Variable<'a> {
    pub name: &'a str,
    pub longs: usize,
}

#[derive(Debug)]
pub(crate) struct Variables {
    /// By name in lower case: the index among the host's variables, and the number of longs.
    known: FxHashMap<String, (usize, usize)>,
    /// The index of each variable that has registers, and how many it has.
    pub used: Vec<(usize, usize)>,
    /// A variable has got more registers, which moves the later ones.
    pub have_moved: bool,
}

impl Variables {
    pub fn new(variables: &[Variable]) -> Self {
        let entry = |(index, it): (usize, &Variable)| (it.name.to_ascii_lowercase(), (index, it.longs));
        Self { known: variables.iter().enumerate().map(entry).collect(), used: Vec::new(), have_moved: false }
    }

    /// The first register of a variable. There are so few that it gets one for each long only if `is_whole`.
    pub fn register(&mut self, name: &str, is_whole: bool) -> Option<u32> {
        let (index, longs) = *self.known.get(&name.to_ascii_lowercase())?;
        let place = self.used.iter().position(|&(known, _)| known == index).unwrap_or_else(|| {
            self.used.push((index, 1));
            self.used.len() - 1
        });
        if is_whole {
            self.have_moved |= std::mem::replace(&mut self.used[place].1, longs) != longs;
        }
        let before: usize = self.used[..place].iter().map(|&(_, longs)| longs).sum();
        // Too many are reported once, for the whole block.
        Some(u32::from(InlineAssembly::FIRST_VARIABLE) + before.min(InlineAssembly::MAX_VARIABLES) as u32)
    }
}
