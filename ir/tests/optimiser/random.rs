//! Seeded random choices, by SplitMix64.

pub struct Random(pub u64);

impl Random {
    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ (self.0 >> 30)).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ (mixed >> 27)).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ (mixed >> 31)
    }

    pub fn below(&mut self, limit: i32) -> i32 {
        (self.next() % limit as u64) as i32
    }

    pub fn one_in(&mut self, chances: i32) -> bool {
        self.below(chances) == 0
    }

    pub fn pick<T: Copy>(&mut self, items: &[T]) -> T {
        items[self.below(items.len() as i32) as usize]
    }

    /// Mostly small, or near a power of two.
    pub fn number(&mut self) -> i32 {
        match self.below(8) {
            0 => self.next() as i32,
            1 | 2 => {
                (self.pick(&[1i32, -1]) << self.pick(&[3, 4, 7, 8, 15, 16, 24, 30, 31])).wrapping_add(self.below(3) - 1)
            }
            3 => -self.below(6),
            _ => self.below(10),
        }
    }
}
