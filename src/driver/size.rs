//! The limits on a whole program, which bound the compiler's memory.

/// Text, with its comments, and DAT blocks.
pub const MOST_BYTES: usize = 8 << 20;
/// The frontends take up to about 500 bytes for each.
const MOST_TOKENS: usize = 1_000_000;

/// Of the objects so far.
#[derive(Default)]
pub struct Size {
    bytes: usize,
    tokens: usize,
}

impl Size {
    pub fn add(&mut self, bytes: usize, tokens: usize) {
        self.bytes += bytes;
        self.tokens += tokens;
    }

    /// The limit that has been passed, in words.
    pub fn excess(&self) -> Option<String> {
        let bytes = (self.bytes > MOST_BYTES).then(|| format!("{} MB of source text and DAT", MOST_BYTES >> 20));
        bytes.or_else(|| (self.tokens > MOST_TOKENS).then(|| format!("{MOST_TOKENS} names, numbers and operators")))
    }
}
