//! Checks that every address which assembly code could come by was claimed to escape.

use std::ops::Range;

use rustc_hash::FxHashMap;

use super::Finding;
use crate::analysis::points_to::PointsTo;
use crate::analysis::{Object, Span};
use crate::evaluate::{Area, Datum, Hub, Origin};
use crate::{Hardware, Op};

pub(super) struct Escapes<'a> {
    pub points: &'a PointsTo<'a>,
    escaped: FxHashMap<Object, Vec<Span>>,
}

impl<'a> Escapes<'a> {
    pub fn new(points: &'a PointsTo<'a>) -> Self {
        let mut escaped = FxHashMap::<_, Vec<_>>::default();
        for state in points.store.cells.values().filter(|state| state.escaped) {
            escaped.entry(state.span.object).or_default().push(state.span);
        }
        Self { points, escaped }
    }

    /// What the analysis calls `size` bytes of an area from `place` on.
    pub fn span(&self, area: Area, place: u32, size: u32) -> Span {
        if let Object::Global(global) = area.object
            && let literals @ Span { object: Object::Literals { .. }, .. } = self.points.window(global)
        {
            return literals;
        }
        Span { object: area.object, start: place - area.start, end: place - area.start + size }
    }

    pub fn has_any(&self, object: Object) -> bool {
        self.escaped.contains_key(&object)
    }

    /// Whether some of the span has escaped.
    pub fn touches(&self, span: Span) -> bool {
        self.escaped.get(&span.object).is_some_and(|spans| spans.iter().any(|escaped| escaped.overlaps(span)))
    }

    pub fn check_handed_over(&self, hub: &Hub, op: Op, args: &[Datum]) -> Result<(), Finding> {
        use Hardware::{CallAssembly, CogInit, LoadRegisters, StoreRegisters};
        let hands_over = matches!(op, Op::Assembly(_) | Op::WriteRegister | Op::UpdateRegister)
            || matches!(op, Op::Hardware(CogInit | CallAssembly | LoadRegisters | StoreRegisters));
        for arg in args.iter().filter(|_| hands_over) {
            self.check_visible(hub, arg.origin, arg.number as u16)?;
            self.check_visible(hub, arg.origin, (arg.number >> 16) as u16)?;
        }
        Ok(())
    }

    /// Looks for addresses in and beside bytes that have just been written, if assembly code can read those.
    pub fn check_written(&self, hub: &Hub, written: Range<u32>) -> Result<(), Finding> {
        let is_private = |id| !self.touches(self.span(hub.areas[id], written.start, 1));
        if written.is_empty() || hub.area_at(written.start).is_some_and(is_private) {
            return Ok(());
        }
        for place in written.start.saturating_sub(1)..written.end {
            if hub.origin_at(place) == hub.origin_at(place + 1) {
                let bytes = [place, place + 1].map(|place| hub.bytes[hub.wrapped(place) as usize]);
                self.check_visible(hub, hub.origin_at(place), u16::from_le_bytes(bytes))?;
            }
        }
        Ok(())
    }

    /// A word counts as an address if it was computed from an area's, and is the low half of one there.
    fn check_visible(&self, hub: &Hub, origin: Origin, word: u16) -> Result<(), Finding> {
        let Origin::Area(id) = origin else { return Ok(()) };
        let area = hub.areas[id];
        let offset = u32::from(word.wrapping_sub(area.start as u16));
        if offset >= area.size {
            return Ok(());
        }
        // It may be the address just after a nested block, or have been moved anywhere in its area by arithmetic.
        let span = self.span(area, area.start, area.size);
        if self.touches(span) {
            return Ok(());
        }
        Err(Finding::WrongClaim(format!("assembly code can come by byte {offset} of {:?}", span.object)))
    }
}
