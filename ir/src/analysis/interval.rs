//! Bounds on an offset or an index, of which one may be open.
//!
//! An open bound says that the number moves that way by additions, and is taken never to go so far that it wraps
//! round. Multiplication gets there in a few steps, as in `x := x << 8 + b`, so an interval counts the doublings that
//! its open end has been through, and gives up both bounds after too many.

/// Enough for a counter that indexes rows of 1,024 longs. A cycle that multiplies soon passes any limit.
const MOST_DOUBLINGS: u32 = 12;
/// No block is this large, and a sum of such bounds is far from overflowing.
const LARGEST_BOUND: i64 = 1 << 24;

/// The extremes of `i32` stand for open bounds.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Interval {
    pub low: i32,
    pub high: i32,
    doublings: u8,
}

impl Interval {
    pub const ANY: Self = Self { low: i32::MIN, high: i32::MAX, doublings: 0 };

    fn new(low: Option<i64>, high: Option<i64>, doublings: u32) -> Self {
        let is_large = [low, high].into_iter().flatten().any(|bound| bound.abs() > LARGEST_BOUND);
        let doublings = match (low, high) {
            (Some(_), Some(_)) => 0,
            (None, None) => return Self::ANY,
            _ => doublings,
        };
        if is_large || doublings > MOST_DOUBLINGS {
            return Self::ANY;
        }
        let (low, high) = (low.map_or(i32::MIN, |low| low as i32), high.map_or(i32::MAX, |high| high as i32));
        Self { low, high, doublings: doublings as u8 }
    }

    pub fn between(low: i32, high: i32) -> Self {
        Self::new(Some(low.into()), Some(high.into()), 0)
    }

    pub fn exactly(offset: i32) -> Self {
        Self::between(offset, offset)
    }

    fn bounds(self) -> (Option<i64>, Option<i64>) {
        ((self.low != i32::MIN).then_some(self.low.into()), (self.high != i32::MAX).then_some(self.high.into()))
    }

    pub fn is_open(self) -> bool {
        self.low == i32::MIN || self.high == i32::MAX
    }

    pub fn plus(self, other: Self) -> Self {
        let ((a_low, a_high), (b_low, b_high)) = (self.bounds(), other.bounds());
        let sum = |a: Option<i64>, b: Option<i64>| Some(a? + b?);
        // The two may be one number, as in `x += x`.
        let doublings = u32::from(self.doublings.max(other.doublings)) + u32::from(self.is_open() && other.is_open());
        Self::new(sum(a_low, b_low), sum(a_high, b_high), doublings)
    }

    /// `factor` is positive.
    pub fn times(self, factor: i32) -> Self {
        let ((low, high), scale) = (self.bounds(), |bound| bound * i64::from(factor));
        let doublings = u32::from(self.doublings) + (factor as u32).next_power_of_two().ilog2();
        Self::new(low.map(scale), high.map(scale), doublings)
    }

    pub fn negated(self) -> Self {
        let (low, high) = self.bounds();
        Self::new(high.map(|high| -high), low.map(|low| -low), self.doublings.into())
    }

    /// Covers both. With `widen`, a bound that has to move is opened, or for a low one first put at zero.
    pub fn hull(self, other: Self, widen: bool) -> Self {
        let low = if widen && other.low < self.low { if other.low >= 0 { 0 } else { i32::MIN } } else { other.low };
        let high = if widen && other.high > self.high { i32::MAX } else { other.high };
        let (low, high) = Self { low: self.low.min(low), high: self.high.max(high), doublings: 0 }.bounds();
        Self::new(low, high, self.doublings.max(other.doublings).into())
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    /// What a variable that starts at zero may be, if a loop applies `step` to it.
    fn settled(step: impl Fn(Interval) -> Interval) -> Interval {
        (0..100).fold(Interval::exactly(0), |known, _| known.hull(step(known), true))
    }

    #[test]
    fn only_addition_keeps_the_lower_bound() {
        let byte = Interval::between(0, 255);
        assert_eq!(settled(|x| x.plus(byte)).times(4).low, 0);
        assert_eq!(settled(|x| x.times(256).plus(byte)), Interval::ANY);
        assert_eq!(settled(|x| x.times(2).plus(byte)), Interval::ANY);
        assert_eq!(settled(|x| x.plus(x).plus(byte)), Interval::ANY);
    }

    #[test]
    fn a_product_that_may_overflow_has_no_bounds() {
        assert_eq!(Interval::between(0, 1 << 22).times(1024), Interval::ANY);
    }
}
