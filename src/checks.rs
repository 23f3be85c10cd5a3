//! Reads the report that a program built with checks leaves in hub RAM. `runtime/checks.spin2` writes it.

use propfan_frontend::{Diagnostic, Sources, Span};
use propfan_ir::{CheckKind, CheckSite, Chip};

const SIGNATURE: u32 = 0xC4EC_FA11;
const LONGEST_TRAIL: u32 = 12;

#[derive(Clone, Debug, Default)]
pub struct Checks {
    /// Two longs: the signature, then the trail's address, its length from bit 20 and the cog from bit 28.
    mailbox: u32,
    /// Those in the runtime have no position.
    sites: Vec<CheckSite>,
    /// The calls that may take from the heap, which are numbered from 1. Every program has these, checked or not.
    allocations: Vec<Option<Span>>,
}

impl Checks {
    pub(crate) fn new(chip: Chip, sites: Vec<CheckSite>) -> Self {
        Self { mailbox: if chip == Chip::P1 { 8 } else { Self::memory_end(chip) }, sites, allocations: Vec::new() }
    }

    pub(crate) fn with_allocations(self, allocations: Vec<Option<Span>>) -> Self {
        Self { allocations, ..self }
    }

    /// What to tell the user when the program signals that the allocation of that number found no room.
    pub fn full_heap(&self, site: u16) -> Diagnostic {
        let place = usize::from(site).checked_sub(1).and_then(|index| *self.allocations.get(index)?);
        Diagnostic::warning(place, "the heap is full, so an allocation gave nil; `HEAPSIZE` sets its size")
            .with_hint("give the top file a larger constant `HEAPSIZE`, in bytes, or keep less")
    }

    /// How far a stack may grow.
    pub(crate) fn memory_end(chip: Chip) -> u32 {
        chip.hub_bytes() - if chip == Chip::P1 { 0 } else { 8 }
    }

    /// The check that failed, if one did, given hub RAM after the run.
    pub fn failure(&self, hub: &[u8], sources: &Sources) -> Option<Diagnostic> {
        let long = |address: u32| Some(u32::from_le_bytes(*hub.get(address as usize..)?.first_chunk()?));
        long(self.mailbox).filter(|&signature| signature == SIGNATURE && !self.sites.is_empty())?;
        let report = long(self.mailbox + 4)?;
        let (address, length, cog) = (report & 0xF_FFFF, report >> 20 & 0xFF, report >> 28);
        let site = |index| self.sites.get((long(address + 4 * index)? as usize).checked_sub(1)?);
        let trail: Vec<_> = (0..length).map(site).collect::<Option<_>>()?;

        let mut places = trail.iter().filter_map(|site| Some((&site.name, Span::from(site.position?)))).peekable();
        let mut failure = Diagnostic::error(places.peek().map(|place| place.1), describe(trail.first()?.kind?));
        if let Some((name, _)) = places.next() {
            failure = failure.with_note(format!("in `{name}`, on cog {cog}"));
        }
        for (name, span) in places {
            let (file, line) = sources.line_of(span);
            failure = failure.with_note(format!("called from `{name}` at {}:{line}", sources.get(file).name));
        }
        Some(if length == LONGEST_TRAIL { failure.with_note("any earlier calls are not shown") } else { failure })
    }
}

fn describe(kind: CheckKind) -> &'static str {
    match kind {
        CheckKind::Index => "array index out of bounds",
        CheckKind::Nil => "nil pointer dereference",
        CheckKind::Division => "division by zero",
        CheckKind::Delete => "delete of something that is not a block in use on the heap",
        CheckKind::Stack => "stack overflow",
    }
}
