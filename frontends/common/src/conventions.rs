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

    /// A label after `ORGH`, and `@label` in an instruction, stand for the address in the linked program.
    hub_labels_are_addresses: bool = false, true;
    /// `@label` in data counts the header that the official compiler puts before the DAT block. Bytecode always does.
    offsets_count_header: bool = true, false;
    /// In a P2 repeat count a label stands for its offset, and not for its register.
    counts_see_offsets: bool = true, false;
    /// A P2 DAT block begins as after `ORG`, and not as after `ORGH`.
    data_begins_in_cog: bool = false, true;
    /// A P2 `ORG` or `FIT` without a limit has the end of the cog's own memory for one.
    org_implies_limit: bool = true, false;
    /// A far relative `CALLD` counts instructions, though the chip counts bytes.
    far_calld_counts_instructions: bool = true, false;
    /// An instruction may have two conditions, and has the bits that they share.
    conditions_combine: bool = false, true;
    /// On the P1, `end` is a label and does not close an `if`.
    end_can_be_a_label: bool = true, false;
    /// `ORG` in a method may name locals beyond its first 16 longs.
    inline_names_any_local: bool = false, true;

    // BASIC.

    /// A statement on the line of a block's `else` is that whole branch, and ends the `if`.
    else_takes_one_statement: bool = false, true;
    /// `let` declares a variable of the module even where a local hides it.
    let_always_declares: bool = false, true;
    /// The address of an array or an object, and not only that of a simple variable, reaches the variables around it.
    aggregates_have_neighbours: bool = false, true;
    /// In `print using`, a point joins any two runs of `#` or `%`, and a number that does not fit is all `#`.
    using_as_flexspin: bool = false, true;
    /// `print` ends a line with LF alone, and the console puts a CR before every LF.
    console_adds_returns: bool = false, true;
    /// `+` makes digits of an integer beside a string.
    integers_join_strings: bool = false, true;
    /// Mixing up the types of addresses, or of a `byref` argument, draws a warning and not an error.
    address_types_only_warn: bool = false, true;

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
