//! Where a value may point, for the whole-program analysis of memory.
//!
//! Any value computed from an address may point wherever that address could. Offsets are followed through additions.
//! An offset that only ever grows by small amounts is taken not to wrap round to addresses below its start.

use std::rc::Rc;

use crate::{CogVariable, FuncId, GlobalId, Slot};

#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub enum Object {
    /// Never a part of another global.
    Global(GlobalId),
    Slot(FuncId, Slot),
    Variable(CogVariable),
    /// All the strings and the like that are only passed around. Telling them apart would cost time and gain nothing.
    Literals {
        read_only: bool,
    },
}

/// The bytes of an object from `start` up to `end`.
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Span {
    pub object: Object,
    pub start: u32,
    pub end: u32,
}

impl Span {
    pub fn overlaps(self, other: Self) -> bool {
        self.object == other.object && self.start < other.end && other.start < self.end
    }

    pub fn size(self) -> u32 {
        self.end - self.start
    }
}

/// Bounds on an offset, where the extremes of `i32` stand for no bound.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Interval {
    pub low: i32,
    pub high: i32,
}

impl Interval {
    pub const ANY: Self = Self { low: i32::MIN, high: i32::MAX };

    pub fn exactly(offset: i32) -> Self {
        Self { low: offset, high: offset }
    }

    pub fn plus(self, other: Self) -> Self {
        let sum =
            |a: i32, b: i32, unbounded| if a == unbounded || b == unbounded { unbounded } else { a.saturating_add(b) };
        Self { low: sum(self.low, other.low, i32::MIN), high: sum(self.high, other.high, i32::MAX) }
    }

    /// `factor` is positive.
    pub fn times(self, factor: i32) -> Self {
        Self { low: self.low.saturating_mul(factor), high: self.high.saturating_mul(factor) }
    }

    pub fn negated(self) -> Self {
        let flip = |bound: i32| if bound == i32::MAX { i32::MIN } else { bound.saturating_neg() };
        Self { low: flip(self.high), high: flip(self.low) }
    }

    fn hull(self, other: Self, widen: bool) -> Self {
        let low = if widen && other.low < self.low { if other.low >= 0 { 0 } else { i32::MIN } } else { other.low };
        let high = if widen && other.high > self.high { i32::MAX } else { other.high };
        Self { low: self.low.min(low), high: self.high.max(high) }
    }
}

/// An address at some offset from the start of an object, whose accesses stay within `window`.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) struct Target {
    pub window: Span,
    pub offset: Interval,
    /// Too little of the address is left for assembly code to use, as in a digit that is printed.
    pub faint: bool,
}

impl Target {
    pub fn anywhere_in(window: Span) -> Self {
        Self { window, offset: Interval::ANY, faint: false }
    }

    /// The bytes that an access of `least` to `size` bytes may touch. Its address may lose the bits under `slack`.
    pub fn span(self, size: u32, least: u32, slack: u32) -> Span {
        let window = self.window;
        let Some(low) = u32::try_from(self.offset.low).ok().filter(|low| (window.start..window.end).contains(low))
        else {
            return window;
        };
        let (start, last) = (low & !slack, self.offset.high.max(self.offset.low) as u32 & !slack);
        Span { start, end: last.saturating_add(size).min(window.end.max(start + least)), ..window }
    }
}

/// The default is a value that never comes to be.
#[derive(Clone, Debug, Default, PartialEq, Eq)]
pub(super) struct Pointer {
    /// Sorted by window, each once.
    targets: Option<Rc<[Target]>>,
    /// Its bounds, if it may be a plain number. As an address, that can reach whatever has escaped.
    pub plain: Option<Interval>,
}

impl Pointer {
    pub const UNKNOWN: Self = Self::number(Interval::ANY);

    pub const fn number(bounds: Interval) -> Self {
        Self { targets: None, plain: Some(bounds) }
    }

    pub fn to(target: Target) -> Self {
        Self { targets: Some(Rc::new([target])), plain: None }
    }

    pub fn targets(&self) -> &[Target] {
        self.targets.as_deref().unwrap_or_default()
    }

    /// Whether it points somewhere, and only where `other` may.
    pub fn points_among(&self, other: &Self) -> bool {
        let known = |target: &Target| other.targets().binary_search_by_key(&target.window, |t| t.window).is_ok();
        self.targets.is_some() && self.targets().iter().all(known)
    }

    pub fn member(&self, offset: u32, size: u32) -> Self {
        self.plus(&Self::number(Interval::exactly(offset as i32))).map_targets(|target| {
            let (window, start) = (target.window, target.offset.low as u32);
            let fits = start >= window.start && start.saturating_add(size) <= window.end;
            if target.offset.low != target.offset.high || !fits {
                return target;
            }
            Target { window: Span { start, end: start + size, ..window }, ..target }
        })
    }

    fn map_targets(&self, map: impl Fn(Target) -> Target) -> Self {
        let targets = self.targets.as_ref().map(|targets| {
            if targets.iter().all(|&target| map(target) == target) {
                return targets.clone();
            }
            let mut mapped: Vec<Target> = targets.iter().copied().map(map).collect();
            normalise(&mut mapped, false);
            mapped.into()
        });
        Self { targets, plain: self.plain }
    }

    /// The result of an operation that scrambles the value.
    pub fn smeared(&self) -> Self {
        Self { plain: Some(Interval::ANY), ..self.map_targets(|target| Target { offset: Interval::ANY, ..target }) }
    }

    pub fn with_faintness(&self, faint: bool) -> Self {
        self.map_targets(|target| Target { faint, ..target })
    }

    pub fn plus(&self, other: &Self) -> Self {
        let moved = |pointer: &Self, by: &Self| {
            let distance = by.plain.filter(|_| by.targets.is_none()).unwrap_or(Interval::ANY);
            pointer.map_targets(|target| Target { offset: target.offset.plus(distance), ..target })
        };
        if *self == Self::default() || *other == Self::default() {
            return Self::default();
        }
        if self.targets.is_none() && other.targets.is_none() {
            return Self { targets: None, plain: self.plain.zip(other.plain).map(|(a, b)| a.plus(b)) };
        }
        let mut sum = moved(self, other);
        sum.absorb(&moved(other, self), false);
        Self { plain: self.plain.zip(other.plain).map(|(a, b)| a.plus(b)), ..sum }
    }

    /// Makes it cover `other` too, and says whether that changed it.
    pub fn absorb(&mut self, other: &Self, widen: bool) -> bool {
        let plain = self.plain.zip(other.plain).map(|(a, b)| a.hull(b, widen)).or(self.plain).or(other.plain);
        let changed = std::mem::replace(&mut self.plain, plain) != plain;
        let covered = |new: &Target| {
            let found = self.targets().binary_search_by_key(&new.window, |target| target.window);
            let covers = |old: Target| old.offset.hull(new.offset, false) == old.offset && (new.faint || !old.faint);
            found.is_ok_and(|index| covers(self.targets()[index]))
        };
        if std::ptr::eq(self.targets(), other.targets()) || other.targets().iter().all(covered) {
            return changed;
        }
        self.targets = other.targets.clone().filter(|_| self.targets.is_none()).or_else(|| {
            let mut all = [self.targets(), other.targets()].concat();
            normalise(&mut all, widen);
            Some(all.into())
        });
        true
    }
}

fn normalise(targets: &mut Vec<Target>, widen: bool) {
    targets.sort_by_key(|target| target.window);
    targets.dedup_by(|later, earlier| {
        let same = later.window == earlier.window;
        if same {
            earlier.offset = earlier.offset.hull(later.offset, widen);
            earlier.faint &= later.faint;
        }
        same
    });
}
