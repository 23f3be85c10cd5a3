//! Where flexspin's dialect differs from the official languages, in one table. docs/flexspin.md describes each row.
//!
//! Nothing else asks which dialect was chosen: it asks [`crate::Host::conventions`] for the rule that it needs.

use crate::Options;

/// A row is `name: type = official, flexspin;`.
macro_rules! table {
    ($($(#[$doc:meta])* $name:ident: $ty:ty = $official:expr, $flexspin:expr;)*) => {
        #[derive(Debug)]
        pub struct Conventions {
            $($(#[$doc])* pub $name: $ty,)*
        }

        impl Conventions {
            pub const OFFICIAL: Self = Self { $($name: $official,)* };
            pub const FLEXSPIN: Self = Self { $($name: $flexspin,)* };
        }
    };
}

table! {
    // The preprocessor.

    /// Spin2 is preprocessed as by PNut: it has none of flexspin's macros, a macro without text is only for testing,
    /// and `{$flexspin ...}` is a comment.
    pnut_preprocessor: bool = true, false;

    // Spin and Spin2.

    /// Two objects that the official compiler would compile to the same bytes have one DAT block.
    equal_objects_share_data: bool = true, false;
    /// A method's own names may hide any of its object's.
    locals_hide_globals: bool = false, true;
    /// A Spin2 method without parameters needs no `()`, where it is declared or called.
    optional_parentheses: bool = false, true;
    /// A Spin2 program may declare the name of a builtin, a register or a predefined constant.
    builtins_give_way: bool = false, true;
    /// A parameter or result may be declared as a byte, a word or a long.
    sized_parameters: bool = false, true;

    // Assembly.

    // BASIC.

    // The whole program.

    /// Spin2 that sets no clock runs from the P2's internal oscillator, and not from the usual crystal.
    p2_starts_on_internal_clock: bool = true, false;
    /// The console's rate on the P2, unless `_BAUD` is defined.
    p2_console_baud: u32 = 115_200, 230_400;
}

impl Conventions {
    /// Those of the program's own sources.
    pub fn of(options: &Options) -> &'static Self {
        if options.as_flexspin { &Self::FLEXSPIN } else { &Self::OFFICIAL }
    }
}
