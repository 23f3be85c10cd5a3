//! Questions about a function or a program. An analysis changes nothing, and is stale once its subject changes.

mod call_graph;
mod cfg;
mod dominators;
mod frequencies;
mod induction;
mod loops;
mod profile;

pub use call_graph::CallGraph;
pub use cfg::Cfg;
pub use dominators::Dominators;
pub use frequencies::Frequencies;
pub use induction::{ExitTest, Induction};
pub use loops::{Loop, LoopData, Loops};
pub use profile::Profile;

use crate::Function;

/// The three views of a function's control flow that are usually wanted together.
pub struct Flow {
    pub cfg: Cfg,
    pub dominators: Dominators,
    pub loops: Loops,
}

impl Flow {
    pub fn new(function: &Function) -> Self {
        let cfg = Cfg::new(function);
        let dominators = Dominators::new(&cfg);
        let loops = Loops::new(&cfg, &dominators);
        Self { cfg, dominators, loops }
    }
}
