//! Typed indices into the tables of a module or a function.

use cranelift_entity::entity_impl;

macro_rules! entities {
    ($($(#[$doc:meta])* $name:ident $prefix:literal;)*) => {$(
        $(#[$doc])*
        #[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub struct $name(u32);
        entity_impl!($name, $prefix);
    )*};
}

entities! {
    /// A function of a module.
    FuncId "fn";
    /// A block of hub memory with a fixed address.
    GlobalId "global";
    /// A long that each cog has for itself and that has no address.
    CogVariable "cogvar";
    /// A basic block of a function.
    Block "block";
    /// An instruction of a function.
    Inst "inst";
    /// A constant, a block parameter or an instruction's result.
    Value "v";
    /// A block of hub memory that lives as long as one call.
    Slot "slot";
    /// A call that was replaced by its callee's body.
    InlineSite "site";
}
