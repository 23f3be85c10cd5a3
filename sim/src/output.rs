//! What an instruction gives, on either chip. Its flag effects then choose which parts are kept.

#[derive(Clone, Copy)]
pub(crate) struct Output {
    pub value: u32,
    pub c: bool,
    pub z: bool,
    /// False if D stays as it is, though the opcode can write it.
    pub writes: bool,
}

impl Output {
    pub const NONE: Self = Self::flags(false, false);

    #[inline]
    pub const fn new(value: u32, c: bool) -> Self {
        Self { value, c, z: value == 0, writes: true }
    }

    /// With C as the top bit.
    #[inline]
    pub const fn signed(value: u32) -> Self {
        Self::new(value, value >> 31 != 0)
    }

    pub const fn flags(c: bool, z: bool) -> Self {
        Self { value: 0, c, z, writes: false }
    }
}
