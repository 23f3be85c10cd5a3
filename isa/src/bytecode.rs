//! The instruction set of the Spin interpreter in the P1's ROM: a stack machine whose opcodes are bytes.
//!
//! Operands are pushed in the order that each comment lists them. An `offset` follows its opcode in one byte, or in
//! two if the first has its top bit set; a branch counts it, signed, from its own end.

/// Starts a frame for a call. Takes the two flags that follow.
pub const ANCHOR: u8 = 0x00;
pub const ANCHOR_DROPS_RESULT: u8 = 0x01;
pub const ANCHOR_TRAPS: u8 = 0x02;
pub const JUMP: u8 = 0x04;
/// Followed by the method's place in the object's table.
pub const CALL: u8 = 0x05;
/// Followed by the child's place in the table, and the method's in the child's.
pub const CALL_CHILD: u8 = 0x06;
/// The same, with an index to add to the child's place.
pub const CALL_INDEXED_CHILD: u8 = 0x07;
/// Branches if the count is zero, and otherwise leaves it on the stack.
pub const LOOP_START: u8 = 0x08;
/// Counts down; branches and leaves the count on the stack unless it is now zero.
pub const LOOP_AGAIN: u8 = 0x09;
pub const JUMP_IF_ZERO: u8 = 0x0A;
pub const JUMP_UNLESS_ZERO: u8 = 0x0B;
/// End, selector: goes to the end, which is an offset in the object.
pub const CASE_DONE: u8 = 0x0C;
/// Branches if the selector beneath the operands matches them, as the next does.
pub const CASE_VALUE: u8 = 0x0D;
pub const CASE_RANGE: u8 = 0x0E;
/// Index, end, selector: nothing matched, so gives 0.
pub const LOOKUP_DONE: u8 = 0x0F;
/// One item of a list. Takes the two flags that follow.
pub const LOOKUP: u8 = 0x10;
pub const LOOKUP_DOWN: u8 = 0x01;
pub const LOOKUP_RANGE: u8 = 0x02;
/// Drops that many bytes from the stack.
pub const DROP: u8 = 0x14;
/// Arguments, their count << 8 | method, stack: prepares the stack, and gives the operands of [`COG_START`].
pub const PREPARE_COG: u8 = 0x15;
pub const STRING_SIZE: u8 = 0x16;
pub const STRING_COMPARE: u8 = 0x17;
/// For bytes; the next two opcodes are for words and longs, as after [`MOVE`].
pub const FILL: u8 = 0x18;
pub const WAIT_PINS_EQUAL: u8 = 0x1B;
pub const MOVE: u8 = 0x1C;
pub const WAIT_PINS_DIFFER: u8 = 0x1F;
pub const CLOCK_SET: u8 = 0x20;
pub const COG_STOP: u8 = 0x21;
pub const LOCK_RETURN: u8 = 0x22;
pub const WAIT_COUNTER: u8 = 0x23;
/// `SPR[index]`. Takes an [`Access`].
pub const SPECIAL_REGISTER: u8 = 0x24;
pub const WAIT_VIDEO: u8 = 0x27;
/// This and the next three take [`DROPS_RESULT`].
pub const COG_START: u8 = 0x28;
pub const LOCK_NEW: u8 = 0x29;
pub const LOCK_SET: u8 = 0x2A;
pub const LOCK_CLEAR: u8 = 0x2B;
pub const DROPS_RESULT: u8 = 0x04;
/// This and the next take [`WITH_VALUE`], and otherwise give the frame's result.
pub const ABORT: u8 = 0x30;
pub const RETURN: u8 = 0x32;
pub const WITH_VALUE: u8 = 0x01;
/// Its neighbours push -1 and 1.
pub const ZERO: u8 = 0x35;
/// Followed by the operand of [`mask`].
pub const MASK: u8 = 0x37;
/// Followed by one byte. The next three opcodes take two to four, the highest first.
pub const LITERAL: u8 = 0x38;
/// This and the next two are followed by a [`register`] byte.
pub const REGISTER_BIT: u8 = 0x3D;
pub const REGISTER_RANGE: u8 = 0x3E;
pub const REGISTER: u8 = 0x3F;
/// One of the first eight longs of the variables or the frame: see [`short_variable`].
pub const SHORT_VARIABLE: u8 = 0x40;
/// See [`memory`].
pub const MEMORY: u8 = 0x80;
/// Takes a [`Math`].
pub const MATH: u8 = 0xE0;

/// The lowest of the 32 cog registers that bytecode can name.
pub const FIRST_REGISTER: u16 = 0x1E0;
/// Where the interpreter keeps its cog's number.
pub const COG_ID_REGISTER: u16 = 0x1E9;
/// Where the interpreter keeps the address of the first free long of the stack.
pub const STACK_REGISTER: u16 = 0x1EF;

/// The byte that follows an [`Access::Modify`].
pub mod modify {
    /// The result stays on the stack. Goes with all but [`LOOP`].
    pub const KEEPS_RESULT: u8 = 0x80;
    pub const WRITE: u8 = 0x00;
    /// Start, end: steps the variable, and branches while it is in range.
    pub const LOOP: u8 = 0x02;
    /// Step, start, end.
    pub const LOOP_BY_STEP: u8 = 0x06;
    pub const RANDOM_FORWARD: u8 = 0x08;
    pub const RANDOM_REVERSE: u8 = 0x0C;
    pub const EXTEND_BYTE: u8 = 0x10;
    pub const EXTEND_WORD: u8 = 0x14;
    pub const CLEAR_AFTER: u8 = 0x18;
    pub const SET_AFTER: u8 = 0x1C;
    /// Takes the next two flags, and twice the size to wrap at: 0 for a field of bits, then byte, word and long.
    pub const STEP: u8 = 0x20;
    pub const STEP_AFTER: u8 = 0x08;
    pub const STEP_DOWN: u8 = 0x10;
    /// Takes a [`super::Math`], whose first operand is the variable.
    pub const MATH: u8 = 0x40;
    /// With [`MATH`], the variable is the second operand.
    pub const SWAPPED: u8 = 0x20;
}

/// What is done with a variable.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Access {
    Read,
    Write,
    Modify,
    Address,
}

impl Access {
    pub fn from_bits(bits: u8) -> Self {
        [Self::Read, Self::Write, Self::Modify, Self::Address][usize::from(bits & 3)]
    }
}

/// What an address in hub memory counts from.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub enum Base {
    /// The address is on the stack, beneath any index. The others are followed by an offset.
    Stack,
    Object,
    Variables,
    Frame,
}

impl Base {
    pub fn from_bits(bits: u8) -> Self {
        [Self::Stack, Self::Object, Self::Variables, Self::Frame][usize::from(bits & 3)]
    }
}

/// The opcode for an item of `1 << size` bytes.
pub const fn memory(size: u8, indexed: bool, base: Base, access: Access) -> u8 {
    MEMORY | size << 5 | (indexed as u8) << 4 | (base as u8) << 2 | access as u8
}

/// The opcode for the long at `offset`, if it has one of its own.
pub fn short_variable(base: Base, offset: u32, access: Access) -> Option<u8> {
    let fits = matches!(base, Base::Variables | Base::Frame) && offset & !0x1C == 0;
    fits.then(|| SHORT_VARIABLE | u8::from(base == Base::Frame) << 5 | offset as u8 | access as u8)
}

pub const fn register(number: u16, access: Access) -> u8 {
    0x80 | (access as u8) << 5 | number as u8 & 0x1F
}

/// A power of two, perhaps less one, perhaps inverted.
pub const fn mask(form: u8) -> u32 {
    let bits = 2u32.rotate_left(form as u32).wrapping_sub(form as u32 >> 5 & 1);
    if form & 0x40 != 0 { !bits } else { bits }
}

macro_rules! math {
    ($($name:ident)*) => {
        /// The operators, in the order of their numbers.
        #[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
        pub enum Math {
            $($name,)*
        }

        impl Math {
            pub fn from_bits(bits: u8) -> Self {
                [$(Self::$name),*][usize::from(bits & 31)]
            }
        }
    };
}

math! {
    RotateRight RotateLeft ShiftRight ShiftLeft AtLeast AtMost Negate BitNot
    BitAnd Absolute BitOr BitXor Add Subtract ShiftArithmetic Reverse
    And Encode Or Decode Multiply MultiplyHigh Divide Remainder
    SquareRoot Less Greater Differs Equal LessOrEqual GreaterOrEqual Not
}

impl Math {
    pub const fn is_unary(self) -> bool {
        use Math::*;
        matches!(self, Negate | BitNot | Absolute | Encode | Decode | SquareRoot | Not)
    }
}
