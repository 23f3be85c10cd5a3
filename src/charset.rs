//! The character sets that [`crate::Options`] can name. [`crate::Compiler::shift_jis`] chooses one more.

use propfan_frontend::encoding;

/// How a string in the program stores its characters.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Charset {
    Utf8,
    /// A character that it lacks becomes `?`.
    Latin1,
    /// The positions in the Propeller 1's ROM font; 255 for a character that it lacks.
    Parallax,
}

impl Charset {
    pub fn encode(self, text: &str) -> Vec<u8> {
        self.inner().encode(text)
    }

    pub(crate) fn inner(self) -> encoding::Charset {
        match self {
            Self::Utf8 => encoding::Charset::Utf8,
            Self::Latin1 => encoding::Charset::Latin1,
            Self::Parallax => encoding::Charset::Parallax,
        }
    }
}
