//! The macro that turns one line per instruction into an `Opcode` enum and its table.

/// Each line is `Variant "mnemonic" (arguments of Info::new) [effects];`.
macro_rules! instruction_table {
    ($($variant:ident $mnemonic:literal ($($argument:expr),*) [$($effect:ident)*];)*) => {
        /// One spelling of an instruction. A mnemonic with several operand forms has one variant for each.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
        pub enum Opcode {
            $($variant),*
        }

        const TABLE: &[Info] = &[
            $(Info::new($mnemonic, $($argument,)* Effects::from_bits_retain(0 $(| Effects::$effect.bits())*))),*
        ];

        impl Opcode {
            /// Every opcode, aliases included.
            pub const ALL: &[Opcode] = &[$(Opcode::$variant),*];

            /// This opcode's row of the table.
            #[inline]
            pub const fn info(self) -> &'static Info {
                &TABLE[self as usize]
            }

            /// The name in assembly source, in lower case.
            pub const fn mnemonic(self) -> &'static str {
                self.info().mnemonic
            }

            /// What the instruction reads and changes, apart from its condition and flag effects.
            pub const fn effects(self) -> Effects {
                self.info().effects
            }

            /// The opcodes spelt `mnemonic`, in any letter case.
            pub fn named(mnemonic: &str) -> impl Iterator<Item = Opcode> {
                Self::ALL.iter().copied().filter(move |opcode| opcode.mnemonic().eq_ignore_ascii_case(mnemonic))
            }
        }
    };
}

pub(crate) use instruction_table;

/// Looks `name` up in a list of names, in any letter case.
pub(crate) fn find_name<T: Copy>(names: &[(&str, T)], name: &str) -> Option<T> {
    names.iter().find(|(known, _)| known.eq_ignore_ascii_case(name)).map(|&(_, value)| value)
}

/// Lays out one line of assembly in columns.
pub(crate) fn layout(condition: &str, mnemonic: &str, operands: &[&str], effects: &str) -> String {
    let line = format!("{condition:<12} {mnemonic:<7} {} {effects}", operands.join(", "));
    line.trim_end().to_owned()
}

/// The text of a long that no instruction spells.
pub(crate) fn data_line(long: u32) -> String {
    layout("", "long", &[&format!("${long:08x}")], "")
}
