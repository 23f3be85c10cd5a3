//! The instructions, and the forms of their operands.

use propfan_frontend::Span;

macro_rules! mnemonics {
    ($($name:ident $($form:literal)*,)*) => {
        #[derive(Clone, Copy, Debug, PartialEq, Eq)]
        pub enum Mnemonic {
            $($name,)*
        }

        /// A letter for each operand: see [`Operand::letter`].
        pub const MNEMONICS: &[(&str, Mnemonic, &[&str])] = &[$((stringify!($name), Mnemonic::$name, &[$($form),*]),)*];
    };
}

mnemonics! {
    Add "dd" "dn" "da",
    Sub "dd" "dn" "da",
    And "dd" "dn" "da",
    Or "dd" "dn" "da",
    Xor "dd" "dn" "da",
    Not "d",
    Inc "d" "a",
    Dec "d" "a",
    Cpy "dd" "dn" "da" "aa" "a@" "dda" "add",
    Cmp "dd" "dn" "da" "aa" "a@" "dda" "add",
    Swp "dd" "aa",
    Memr "@" "a",
    Memw "@" "a",
    Memc "aa",
    Memp "@" "a",
    Ld "atdd" "atdn" "atnd" "atnn",
    Prt "d" "n" "a",
    Prtc "d" "n" "a",
    Prts "s",
    Prtln "",
    Prtd "a",
    Jmp "@" "a",
    Je "@" "a",
    Jne "@" "a",
    Jl "@" "a",
    Jg "@" "a",
    Over "@" "a",
    Nover "@" "a",
    Fopen "d" "n",
    Filer "d@" "da" "n@" "na",
    Filew "d@" "da" "dd" "dn" "n@" "na" "nd" "nn",
    Fskip "dd" "dn" "nd" "nn",
    Fseek "d" "n",
    Fchk "d@" "da" "n@" "na",
    Call "@" "a",
    Ret "",
    Push "d" "a" "n",
    Pop "d" "a",
    Arg "dn" "dd" "an" "ad",
    Ipoll "@" "a",
    Rchr "d",
    Rstr "@" "a",
    Nop "",
    Halt "",
    Rand "d",
    Seed "d",
    Time "",
    Debug "",
}

pub const DATA_REGISTERS: [&str; 5] = ["acc", "d0", "d1", "d2", "d3"];
pub const ADDRESS_REGISTERS: [&str; 2] = ["a0", "a1"];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Operand {
    /// An index into [`DATA_REGISTERS`].
    Data(usize),
    Pointer(usize),
    Number(u8),
    /// In code or in memory, as the instruction takes it.
    Address(u16),
    /// An index into the program's strings.
    String(usize),
    /// The table's address in the data.
    Table(u16),
}

impl Operand {
    pub fn letter(self) -> char {
        match self {
            Self::Data(_) => 'd',
            Self::Pointer(_) => 'a',
            Self::Number(_) => 'n',
            Self::Address(_) => '@',
            Self::String(_) => 's',
            Self::Table(_) => 't',
        }
    }

    /// What it adds to the length of its instruction, on which code addresses depend.
    pub fn bytes(self) -> u32 {
        if matches!(self, Self::Data(_) | Self::Pointer(_) | Self::Number(_)) { 1 } else { 2 }
    }
}

/// A form in the words of the language's manual.
pub fn describe(form: &str) -> String {
    let word = |letter| match letter {
        'd' => " data_reg",
        'a' => " addr_reg",
        'n' => " num",
        '@' => " addr|label",
        's' => " string_name",
        _ => " data_key",
    };
    form.chars().map(word).collect()
}

pub struct Instruction {
    pub mnemonic: Mnemonic,
    pub operands: Vec<Operand>,
    pub address: u16,
    pub span: Span,
    pub line: u32,
}

impl Instruction {
    /// The operand that says where it may jump or call.
    pub fn target(&self) -> Option<Operand> {
        use Mnemonic::*;
        let jumps = matches!(self.mnemonic, Jmp | Je | Jne | Jl | Jg | Over | Nover | Fchk | Ipoll | Call);
        self.operands.last().copied().filter(|_| jumps)
    }
}
