//! Bounds on the input, far above real use, that keep recursion shallow and memory small.

/// Operators, names and brackets on one path through an expression.
pub const EXPRESSION_DEPTH: usize = 1000;
/// IF, CASE and REPEAT inside one another.
pub const BLOCK_DEPTH: usize = 100;
/// The bytes of one method's frame, or of one object's instance with its children.
pub const VARIABLE_BYTES: u32 = 16 << 20;
/// The instances in one array of objects.
pub const OBJECT_COUNT: u32 = 255;
/// The values that one method returns.
pub const RESULTS: usize = 15;
/// The undefined names in one object that get a hint, each of which costs a look at every name.
pub(crate) const SPELLING_HINTS: usize = 100;
/// A larger frame stays in memory: building SSA form takes time for each variable in each block.
pub(crate) const SSA_FRAME_BYTES: u32 = 1024;
/// The structures that one object declares.
pub const STRUCTURES: usize = 255;
/// The members of one structure.
pub const MEMBERS: usize = 4096;
