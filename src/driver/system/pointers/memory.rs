//! What may have been stored where, for [`super::flow`].

use std::collections::BTreeMap;

use super::origins::{Object, Offsets, Origins, Overlap, Place, Region};
use propfan_ir::{Access, Alignment, GlobalId, Module, RelocationTarget};

#[derive(Default)]
pub struct Memory {
    hub_bytes: u32,
    contents: BTreeMap<Object, Vec<(Place, Origins)>>,
    /// The addresses that assembly code may have.
    escaped: Origins,
    /// They hold whatever the cogs and tasks that run on them do.
    stacks: Origins,
    /// Whether an address that has no origin by now never will.
    pub is_settled: bool,
    /// Whether a heap address may have escaped, or been read or overwritten in part.
    pub is_observed: bool,
    pub changed: bool,
    pub effort: usize,
}

fn anywhere_in(region: Region) -> Place {
    Place { region, offsets: Offsets::ANY, width: 1 }
}

/// The places that an access touches.
fn places(address: &Origins, access: Access, hub_bytes: u32) -> impl Iterator<Item = Place> {
    let width = i64::from(access.width.bytes());
    address.targets.iter().map(move |(&region, &offsets)| {
        // On the P1, an offset that is larger than hub RAM may wrap round to before its start.
        let wraps = offsets.bounds.is_some_and(|(low, high)| low.abs().max(high.abs()) >= hub_bytes.into());
        let offsets = if wraps { Offsets::ANY } else { offsets };
        let is_truncated = access.alignment == Alignment::Truncated && !offsets.is_aligned(width);
        Place { region, offsets: if is_truncated { Offsets::new(0, width) } else { offsets }, width }
    })
}

impl Memory {
    pub fn new(module: &Module) -> Self {
        let mut memory = Self { hub_bytes: module.chip.hub_bytes(), ..Self::default() };
        for (id, global) in module.globals.iter() {
            for relocation in &global.relocations {
                let RelocationTarget::Global(target) = relocation.target else { continue };
                let address = Self::address_of(module, target, relocation.addend);
                let is_intact = relocation.shift == 0 && relocation.position == 0;
                let offsets = Offsets::new(relocation.offset.into(), 0);
                let place = Place { region: Region::all_of(Object::Global(id)), offsets, width: 4 };
                memory.put(place, &if is_intact { address } else { address.scrambled() });
            }
        }
        memory
    }

    pub fn address_of(module: &Module, global: GlobalId, offset: i32) -> Origins {
        let data = &module.globals[global];
        if data.read_only && data.relocations.is_empty() {
            return Origins::address(Region::all_of(Object::Literals), Offsets::ANY);
        }
        Origins::address(Region::all_of(Object::Global(global)), Offsets::exactly(offset))
    }

    /// The places in an object that may hold a heap address, or part of one.
    pub fn heap_addresses_in(&self, object: Object) -> Vec<Place> {
        let stored = self.contents.get(&object).into_iter().flatten();
        let stacks = self.stacks.targets.keys().filter(|region| region.object == object);
        let stored = stored.filter(|(_, origins)| origins.has_heap_address()).map(|&(place, _)| place);
        stored.chain(stacks.copied().map(anywhere_in)).collect()
    }

    /// The objects that may hold a heap address in a long that does not start at a multiple of four. One that is
    /// copied by bytes may end up anywhere.
    pub fn packed_objects(&self) -> impl Iterator<Item = Object> {
        let stored = self.contents.values().flatten().filter(|(_, origins)| origins.has_heap_address());
        stored
            .filter(|(place, _)| place.width < 4 || !place.offsets.is_aligned(4))
            .map(|(place, _)| place.region.object)
    }

    /// A value that assembly code has supplied.
    pub fn outside(&self) -> Origins {
        match self.escaped.has_heap_address() {
            true => Origins::address(Region::all_of(Object::EscapedBlocks), Offsets::ANY).scrambled(),
            false => Origins::NUMBER,
        }
    }

    pub fn escape(&mut self, value: &Origins) {
        self.is_observed |= value.has_heap_address();
        for &region in value.targets.keys() {
            self.changed |= self.escaped.add(region, Offsets::ANY);
        }
    }

    pub fn lend_stack(&mut self, stack: &Origins) {
        self.stacks.absorb(stack);
    }

    /// Assembly code may read and write all that it has the address of.
    pub fn spread_escapes(&mut self) {
        let (regions, outside): (Vec<_>, _) = (self.escaped.targets.keys().copied().collect(), self.outside());
        for region in regions {
            let contents = self.get(anywhere_in(region));
            self.escape(&contents);
            self.put(anywhere_in(region), &outside);
        }
    }

    fn reaches_outside(&self, address: &Origins) -> bool {
        let has_escaped = address.targets.contains_key(&Region::all_of(Object::EscapedBlocks));
        address.is_loose || has_escaped || (self.is_settled && address.targets.is_empty())
    }

    fn get(&mut self, place: Place) -> Origins {
        let mut value = Origins::default();
        for (stored_at, stored) in self.contents.get(&place.region.object).into_iter().flatten() {
            self.effort += 1;
            match place.overlap(*stored_at) {
                Overlap::None => continue,
                Overlap::Whole => _ = value.absorb(stored),
                Overlap::Partial => {
                    self.is_observed |= stored.has_heap_address();
                    value.absorb(&stored.clone().scrambled());
                }
            }
            self.effort += stored.targets.len();
        }
        value
    }

    fn put(&mut self, place: Place, value: &Origins) {
        if place.region.object == Object::Literals {
            return;
        }
        let contents = self.contents.entry(place.region.object).or_default();
        self.effort += contents.len() + value.targets.len();
        self.is_observed |= place.width < 4 && value.has_heap_address();
        for (stored_at, stored) in contents.iter() {
            self.is_observed |= place.overlap(*stored_at) == Overlap::Partial && stored.has_heap_address();
        }
        match contents.iter_mut().find(|(stored_at, _)| *stored_at == place) {
            Some((_, stored)) => self.changed |= stored.absorb(value),
            None => {
                contents.push((place, value.clone()));
                self.changed = true;
            }
        }
    }

    pub fn load(&mut self, module: &Module, address: &Origins, access: Access) -> Origins {
        let mut value = if self.reaches_outside(address) { self.outside() } else { Origins::default() };
        for place in places(address, access, self.hub_bytes) {
            value.absorb(&self.get(place));
            value.is_loose |= place.width < 4 || starts_as_number(module, place);
        }
        value
    }

    pub fn store(&mut self, address: &Origins, access: Access, value: &Origins) {
        if self.reaches_outside(address) {
            self.escape(value);
        }
        for place in places(address, access, self.hub_bytes) {
            self.put(place, value);
        }
    }

    /// `count` is given if it is constant.
    pub fn copy(&mut self, module: &Module, to: &Origins, from: &Origins, access: Access, count: Option<i32>) {
        /// More longs than this are copied as an array of one kind of value, which is quicker to follow.
        const MOST_FIELDS: i64 = 64;
        let width = i64::from(access.width.bytes());
        let bytes = count.map(|count| i64::from(count) * width);
        let is_aligned = |address: &Origins| address.targets.values().all(|offsets| offsets.is_aligned(4));
        let is_longs = width == 4 || (bytes.is_some_and(|bytes| bytes % 4 == 0) && is_aligned(to) && is_aligned(from));
        let access = if is_longs && width < 4 { Access::LONG } else { access };
        let steps: Vec<_> = match bytes.map(|bytes| bytes / 4) {
            Some(longs @ ..=MOST_FIELDS) if is_longs => (0..longs).map(|index| Offsets::new(4 * index, 0)).collect(),
            _ => vec![Offsets::new(0, access.width.bytes().into())],
        };
        for step in steps {
            let value = self.load(module, &from.clone().moved(step), access);
            self.store(&to.clone().moved(step), access, &value);
        }
    }
}

/// Whether the image may have a number other than zero there.
fn starts_as_number(module: &Module, place: Place) -> bool {
    match place.region.object {
        Object::Global(global) if place.offsets.stride == 0 => {
            module.globals[global].initial_value(place.offsets.first as u32, 4).is_some_and(|number| number != 0)
        }
        Object::Global(global) => !module.globals[global].bytes.is_empty(),
        object => object == Object::Literals,
    }
}
