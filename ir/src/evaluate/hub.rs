//! The evaluator's hub memory: the globals that the collector scans, the other globals, and then every cog's slots.

use std::collections::BTreeMap;
use std::ops::Range;

use cranelift_entity::{PrimaryMap, SecondaryMap, entity_impl};
use rustc_hash::FxHashMap;

use super::{Datum, Origin};
use crate::analysis::Object;
use crate::{Access, Alignment, Chip, GlobalId, Module, RelocationTarget};

const FIRST_GLOBAL: u32 = 0x100;
/// Between areas, so that the address after one is not also the start of the next.
const GAP: u32 = 4;
/// In every byte of a new slot. As a long it is neither small nor an address.
const JUNK: u8 = 0xA7;

#[derive(Clone, Copy, PartialEq, Eq, Hash)]
pub(crate) struct AreaId(u32);
entity_impl!(AreaId, "area");

/// The memory of a global, or of a slot in one call.
#[derive(Clone, Copy)]
pub(crate) struct Area {
    pub object: Object,
    pub start: u32,
    pub size: u32,
}

pub(crate) struct Hub {
    pub bytes: Vec<u8>,
    /// With those that have been released.
    pub areas: PrimaryMap<AreaId, Area>,
    pub scanned: Range<u32>,
    chip: Chip,
    /// Of the bytes that are not plain numbers.
    origins: FxHashMap<u32, Origin>,
    /// By start.
    in_use: BTreeMap<u32, AreaId>,
    globals: SecondaryMap<GlobalId, Datum>,
    globals_end: u32,
}

impl Hub {
    /// `None` if the globals do not fit.
    pub fn load(module: &Module) -> Option<Self> {
        let (areas, origins, in_use, globals) = Default::default();
        let (chip, bytes) = (module.chip, vec![0; 2 * module.chip.hub_bytes() as usize]);
        let scanned = FIRST_GLOBAL..FIRST_GLOBAL;
        let mut hub = Self { bytes, areas, scanned, chip, origins, in_use, globals, globals_end: FIRST_GLOBAL };
        let mut wholes: Vec<_> = module.globals.iter().filter(|(_, global)| global.part_of.is_none()).collect();
        wholes.sort_by_key(|(_, global)| !global.scanned);
        for (id, global) in wholes {
            hub.globals[id] = hub.allocate(Object::Global(id), global.size)?;
            hub.globals_end = hub.slots().end;
            if global.scanned {
                hub.scanned.end = hub.globals_end;
            }
        }
        for id in module.globals.keys() {
            let (whole, start) = module.whole_of(id);
            hub.globals[id] = hub.globals[whole].plus(start as i32);
        }
        for id in module.globals.keys() {
            hub.initialise(module, id);
        }
        hub.write(Access::LONG, chip.clock_frequency_address(), (module.clock.frequency as i32).into());
        Some(hub)
    }

    fn initialise(&mut self, module: &Module, id: GlobalId) {
        let (global, start) = (&module.globals[id], self.globals[id].number as u32);
        let bytes = &mut self.bytes[start as usize..][..global.bytes.len()];
        bytes.copy_from_slice(&global.bytes);
        for relocation in &global.relocations {
            let target = match relocation.target {
                RelocationTarget::Global(global) => self.globals[global],
                RelocationTarget::Function(function) => (function.as_u32() as i32 + 1).into(),
            };
            relocation.apply(bytes, target.number as u32);
            if target.origin != Origin::Number {
                let patched =
                    u32::from(relocation.position / 8)..u32::from(relocation.position + relocation.bits).div_ceil(8);
                self.origins.extend(patched.map(|byte| (start + relocation.offset + byte, target.origin)));
            }
        }
    }

    /// Takes the first gap that is large enough, since cogs and tasks release their slots in any order.
    fn allocate(&mut self, object: Object, size: u32) -> Option<Datum> {
        let (mut start, room) = (self.globals_end, size.checked_next_multiple_of(4)?.checked_add(GAP)?);
        for (&taken, &id) in self.in_use.range(self.globals_end..) {
            if taken - start >= room {
                break;
            }
            start = self.end_of(id);
        }
        start.checked_add(room).filter(|&end| end <= self.chip.hub_bytes())?;
        let id = self.areas.push(Area { object, start, size });
        self.in_use.insert(start, id);
        Some(Datum { number: start as i32, origin: Origin::Area(id) })
    }

    fn end_of(&self, id: AreaId) -> u32 {
        self.areas[id].start + self.areas[id].size.next_multiple_of(4) + GAP
    }

    /// The address of a new slot, or `None` if there is no room.
    pub fn new_slot(&mut self, object: Object, size: u32) -> Option<Datum> {
        let address = self.allocate(object, size)?;
        for offset in 0..size as i32 {
            self.write(Access::BYTE, address.number + offset, i32::from(JUNK).into());
        }
        Some(address)
    }

    pub fn release(&mut self, slot: Datum) {
        self.in_use.remove(&(slot.number as u32));
    }

    /// Where all the slots in use lie.
    pub fn slots(&self) -> Range<u32> {
        self.globals_end..self.in_use.last_key_value().map_or(self.globals_end, |(_, &id)| self.end_of(id))
    }

    pub fn address_of(&self, global: GlobalId) -> Datum {
        self.globals[global]
    }

    /// The area in use that holds a byte.
    pub fn area_at(&self, place: u32) -> Option<AreaId> {
        let (&start, &id) = self.in_use.range(..=place).next_back()?;
        (place - start < self.areas[id].size).then_some(id)
    }

    /// The place in `bytes` at which an access begins.
    pub fn place(&self, access: Access, address: i32) -> u32 {
        let truncates = match access.alignment {
            Alignment::Aligned => self.chip == Chip::P1,
            rule => rule == Alignment::Truncated,
        };
        self.wrapped(if truncates { address as u32 & !(access.width.bytes() - 1) } else { address as u32 })
    }

    /// The chip ignores the high bits of an address.
    pub fn wrapped(&self, address: u32) -> u32 {
        address & (self.bytes.len() as u32 - 1)
    }

    pub fn origin_at(&self, place: u32) -> Origin {
        self.origins.get(&self.wrapped(place)).copied().unwrap_or_default()
    }

    pub fn read(&self, access: Access, address: i32) -> Datum {
        let (start, mut value) = (self.place(access, address), Datum::default());
        for place in (start..start + access.width.bytes()).rev() {
            value.number = value.number << 8 | i32::from(self.bytes[self.wrapped(place) as usize]);
            value.origin = value.origin.and(self.origin_at(place));
        }
        value
    }

    pub fn write(&mut self, access: Access, address: i32, value: Datum) {
        let start = self.place(access, address);
        for (place, byte) in (start..start + access.width.bytes()).zip(value.number.to_le_bytes()) {
            let place = self.wrapped(place);
            self.bytes[place as usize] = byte;
            match value.origin {
                Origin::Number => self.origins.remove(&place),
                origin => self.origins.insert(place, origin),
            };
        }
    }
}
