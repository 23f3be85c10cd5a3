//! One variant of one function: cuts its blocks where a call must be made from another place, and joins the pieces.

use std::collections::BTreeMap;

use cranelift_entity::SecondaryMap;
use propfan_ir::{FuncId, Location};
use propfan_isa::{Condition, p2};
use rustc_hash::FxHashSet;

use super::{Callee, Destination, Emitter, Place, Variant, Walk};
use crate::link::{Argument, Expr, Instruction, Item, Origin, Symbol, Symbols};
use crate::mir::{BlockId, Exit, Function, Inst, Opcode, Operand, Reg, Test};

/// An index into the fragments.
type FragmentId = usize;

#[derive(Clone)]
enum Ending {
    Jump(FragmentId),
    Branch {
        test: Test,
        then: FragmentId,
        otherwise: FragmentId,
        chance: f64,
    },
    Table {
        index: Reg,
        targets: Vec<FragmentId>,
    },
    Return(Option<Reg>),
    /// The end of a REP block that only a jump can leave.
    Repeat {
        leave: Option<(Condition, FragmentId)>,
        end: Symbol,
    },
    Nothing,
}

struct Fragment {
    at: Destination,
    /// The overlay whose region or copy it is part of, even if it is in hub RAM.
    owner: Option<usize>,
    items: Vec<Item>,
    ending: Ending,
    origin: Origin,
    is_empty: bool,
}

struct Cutter<'a, 'b> {
    walk: &'a mut Walk<'b>,
    symbols: &'a mut Symbols,
    id: FuncId,
    function: &'b Function,
    variant: Variant,
    fragments: Vec<Fragment>,
    of_block: SecondaryMap<BlockId, FragmentId>,
    /// The fragments that keep the blocks' order, and then those that were cut out of them.
    order: [Vec<FragmentId>; 2],
    jumped_to: FxHashSet<FragmentId>,
}

pub(super) fn emit_function(
    walk: &mut Walk,
    id: FuncId,
    variant: Variant,
    symbols: &mut Symbols,
    sections: &mut BTreeMap<Place, Vec<Item>>,
) {
    let (function, entry) = (walk.program.function(id), walk.entries[&(id, variant)]);
    let owns_registers = walk.program.claims.owns_registers;
    let (fragments, of_block, order, jumped_to) = Default::default();
    let mut cutter = Cutter { walk, symbols, id, function, variant, fragments, of_block, order, jumped_to };
    let first = cutter.add(entry.place, cutter.owner_of(None), cutter.origin(function.entry, None));
    cutter.fragments[first].at = entry;
    cutter.order[0].push(first);
    let origin = cutter.fragments[first].origin;
    cutter.fragments[first].items.push(Item::Origin(Some(origin)));
    cutter.jumped_to.insert(first);
    if variant == Variant::Far {
        cutter.write(first, |emitter, target| target.far_prologue(emitter, function.link));
    }
    for &block in &function.layout {
        let (owner, place) = cutter.site_of(block);
        cutter.of_block[block] = cutter.add(place, owner, cutter.origin(block, None));
    }
    cutter.fragments[first].ending = Ending::Jump(cutter.of_block[function.entry]);
    function.layout.iter().for_each(|&block| cutter.cut(block));
    // REP holds off interrupts.
    for (at, &block) in function.layout.iter().enumerate().filter(|_| !owns_registers) {
        if let Some(repeat) = function.blocks[block].repeat {
            cutter.repeat(&function.layout[at..at + repeat.blocks], repeat.counter);
        }
    }
    cutter.join(sections);
}

impl Cutter<'_, '_> {
    fn owner_of(&self, block: Option<BlockId>) -> Option<usize> {
        match (self.variant, block) {
            (Variant::Copy(overlay), _) => Some(overlay),
            (Variant::Far, Some(block)) => self.walk.covering.get(&(self.id, block)).copied(),
            _ => None,
        }
    }

    fn site_of(&self, block: BlockId) -> (Option<usize>, Place) {
        let Some(index) = self.owner_of(Some(block)) else {
            return (None, if self.variant == Variant::Resident { Place::Fixed } else { Place::Hub });
        };
        let overlay = &self.walk.plan.overlays[index];
        let in_cog = if self.variant == Variant::Far { &overlay.root_in_cog } else { &overlay.copies[&self.id] };
        (Some(index), if in_cog.contains(&block) { self.walk.place_of(index) } else { Place::Hub })
    }

    fn origin(&self, block: BlockId, location: Option<Location>) -> Origin {
        let estimates = self.walk.estimates;
        Origin {
            function: self.id,
            location: location.unwrap_or(self.function.blocks[block].exit_location),
            executions: estimates.calls[self.id] * estimates.blocks[self.id][block].frequency,
        }
    }

    fn add(&mut self, place: Place, owner: Option<usize>, origin: Origin) -> FragmentId {
        let at = Destination { label: self.symbols.new_label(), place };
        self.fragments.push(Fragment { at, owner, items: Vec::new(), ending: Ending::Nothing, origin, is_empty: true });
        self.fragments.len() - 1
    }

    fn write(&mut self, id: FragmentId, write: impl FnOnce(&mut Emitter, &dyn crate::Target)) {
        let fragment = &mut self.fragments[id];
        let items = std::mem::take(&mut fragment.items);
        let mut emitter = Emitter {
            symbols: self.symbols,
            place: fragment.at.place,
            items,
            first_frame_register: self.walk.program.first_frame_register(),
        };
        write(&mut emitter, self.walk.target);
        fragment.items = emitter.items;
    }

    /// Goes on from `from` in a new fragment in `place`, unless it is there already.
    fn move_to(&mut self, from: FragmentId, place: Place, home: Place) -> FragmentId {
        let Fragment { at, owner, origin, .. } = self.fragments[from];
        if at.place == place {
            return from;
        }
        let next = self.add(place, owner, origin);
        self.fragments[from].ending = Ending::Jump(next);
        self.order[usize::from(place != home)].push(next);
        next
    }

    fn cut(&mut self, id: BlockId) {
        let (block, mut current) = (&self.function.blocks[id], self.of_block[id]);
        let Fragment { at: Destination { place: home, .. }, owner, .. } = self.fragments[current];
        self.order[0].push(current);
        let program = self.walk.program;
        let mut location = None;
        for (at, inst) in block.insts.iter().enumerate() {
            let callee = inst.callee().map(|callee| (callee, self.walk.entry_of(callee, owner, self.symbols)));
            let place = match callee {
                Some((callee, entry)) => self.place_for_call(current, callee, entry),
                // Between two calls it stays where it is; after the last it goes home.
                None if block.insts[at..].iter().take(6).any(|later| later.callee().is_some()) => {
                    self.fragments[current].at.place
                }
                None => home,
            };
            let next = self.move_to(current, place, home);
            if next != current || location != Some(inst.location) {
                let origin = self.origin(id, Some(inst.location));
                self.fragments[next].items.push(Item::Origin(Some(origin)));
            }
            (current, location) = (next, Some(inst.location));
            self.fragments[current].is_empty = false;
            match callee {
                Some((callee, entry)) => {
                    let link = program.conventions.of[callee].link;
                    self.write(current, |emitter, target| target.call(emitter, Callee { entry, link }));
                }
                None => self.instruction(current, inst),
            }
        }
        // A copy returns to cog code, so its overlay must be there. Flags do not survive the way into one.
        if let (Exit::Return { .. }, Variant::Copy(overlay)) = (&block.exit, self.variant) {
            current = self.move_to(current, self.walk.place_of(overlay), home);
        }
        self.fragments[current].ending = match block.exit {
            Exit::Jump(next) => Ending::Jump(self.of_block[next]),
            Exit::Branch { test, then, otherwise, chance } => {
                Ending::Branch { test, then: self.of_block[then], otherwise: self.of_block[otherwise], chance }
            }
            Exit::Table { index, ref targets } => {
                Ending::Table { index, targets: targets.iter().map(|&target| self.of_block[target]).collect() }
            }
            Exit::Return { link } => Ending::Return(link),
            Exit::Stopped => Ending::Nothing,
        };
    }

    /// Puts REP before a loop that has been cut, and takes its jump back away. In hub code REP would save nothing.
    fn repeat(&mut self, body: &[BlockId], counter: Option<Reg>) {
        let (first, last) = (self.of_block[body[0]], self.of_block[body[body.len() - 1]]);
        let place = self.fragments[first].at.place;
        if place == Place::Hub || body.iter().any(|&block| self.fragments[self.of_block[block]].at.place != place) {
            return;
        }
        let [start, end] = [(); 2].map(|()| self.symbols.new_label());
        let length = Argument::Immediate(Expr::from(end).plus(start, -1));
        let count =
            counter.map_or(Argument::immediate(0), |counter| Argument::register(self.symbols.of_register(counter)));
        let rep = Instruction::new(Opcode::P2(p2::Opcode::Rep), length, count);
        let origin = Item::Origin(Some(self.fragments[last].origin));
        self.fragments[first].items.splice(..0, [origin, rep.into(), Item::Label(start)]);
        let fragment = &mut self.fragments[last];
        fragment.ending = match fragment.ending {
            Ending::Branch { test: Test::Flags(when), then, otherwise, .. } if then == first => {
                Ending::Repeat { leave: Some((when.inverse(), otherwise)), end }
            }
            Ending::Branch { test: Test::Flags(when), then, .. } => Ending::Repeat { leave: Some((when, then)), end },
            Ending::Branch { otherwise, .. } => {
                fragment.items.push(Item::Label(end));
                Ending::Jump(otherwise)
            }
            _ => Ending::Repeat { leave: None, end },
        };
    }

    fn place_for_call(&self, from: FragmentId, callee: FuncId, entry: Destination) -> Place {
        let here = self.fragments[from].at.place;
        let survives = here == Place::Fixed || !self.walk.loads[callee];
        match entry.place {
            _ if self.walk.plan.resident.contains(&callee) => here,
            Place::Hub if self.walk.target.costs().calls_hub_directly && survives => here,
            place => place,
        }
    }

    fn instruction(&mut self, id: FragmentId, inst: &Inst) {
        let [d, s, before] = inst.operands().map(|operand| match operand {
            Operand::None | Operand::Frame(_) => Argument::None,
            Operand::Reg(reg) => Argument::register(self.symbols.of_register(reg)),
            Operand::Literal(literal) => Argument::Literal(literal),
            Operand::Fixed(address) => Argument::Register(i32::from(address).into()),
            Operand::Kernel(register) => Argument::register(self.symbols.of_kernel(register)),
            Operand::Code(block) => Argument::register(self.fragments[self.of_block[block]].at.label),
            Operand::Pointer(field) => Argument::Pointer(field),
        });
        let items = &mut self.fragments[id].items;
        items.extend(inst.prefix.map(|(opcode, _)| Instruction::new(opcode, before, Argument::None).into()));
        items.push(
            Instruction {
                when: inst.when,
                flags: inst.flags,
                index: inst.index,
                ..Instruction::new(inst.opcode, d, s)
            }
            .into(),
        );
    }

    /// Adds the jumps, and appends the fragments that anything reaches to their sections.
    fn join(mut self, sections: &mut BTreeMap<Place, Vec<Item>>) {
        let [mut order, aside] = std::mem::take(&mut self.order);
        order.extend(aside);
        order.sort_by_key(|&id| self.fragments[id].at.place);
        for (at, &id) in order.iter().enumerate() {
            let next =
                order.get(at + 1).copied().filter(|&next| self.fragments[next].at.place == self.fragments[id].at.place);
            self.end(id, next);
        }
        // Ending a fragment may add a step on the way to another, which needs no steps itself.
        while let Some(id) = self.order[1].pop() {
            self.end(id, None);
            order.push(id);
        }
        for id in order.into_iter().filter(|id| self.jumped_to.contains(id)) {
            let fragment = &mut self.fragments[id];
            let section = sections.entry(fragment.at.place).or_default();
            section.push(Item::Label(fragment.at.label));
            section.append(&mut fragment.items);
        }
    }

    fn end(&mut self, id: FragmentId, next: Option<FragmentId>) {
        let origin = self.fragments[id].origin;
        let ending = self.fragments[id].ending.clone();
        if !matches!(ending, Ending::Return(_)) || self.fragments[id].is_empty {
            self.fragments[id].items.push(Item::Origin(Some(origin)));
        }
        match ending {
            Ending::Jump(to) => self.jump(id, Condition::ALWAYS, to, next),
            Ending::Branch { test, then, otherwise, chance } => {
                // The conditional jump is the one that does not fall through, or else the likelier.
                let turned = Some(then) == next
                    || (Some(otherwise) != next && chance < 0.5 && !matches!(test, Test::Decrement(_)));
                let (first, second) = if turned { (otherwise, then) } else { (then, otherwise) };
                match test {
                    Test::Flags(when) => self.jump(id, if turned { when.inverse() } else { when }, first, None),
                    _ => {
                        let to = self.within_reach(id, first, false);
                        self.write(id, |emitter, target| target.test_and_jump(emitter, test, !turned, to));
                    }
                }
                self.jump(id, Condition::ALWAYS, second, next);
            }
            Ending::Table { index, targets } => {
                let mut steps = BTreeMap::new();
                let mut label = |to| *steps.entry(to).or_insert_with(|| self.within_reach(id, to, true).label);
                let labels: Vec<_> = targets.into_iter().map(&mut label).collect();
                self.write(id, |emitter, target| target.table(emitter, index, &labels));
            }
            Ending::Return(link) => self.ret(id, Condition::ALWAYS, link),
            Ending::Repeat { leave, end } => {
                leave.into_iter().for_each(|(when, to)| self.jump(id, when, to, None));
                self.fragments[id].items.push(Item::Label(end));
            }
            Ending::Nothing => {}
        }
    }

    fn ret(&mut self, id: FragmentId, when: Condition, link: Option<Reg>) {
        let far = self.variant == Variant::Far;
        self.write(id, |emitter, target| target.ret(emitter, when, link, far));
    }

    fn must_load(&self, from: FragmentId, to: FragmentId) -> Option<usize> {
        let (from, to) = (&self.fragments[from], &self.fragments[to]);
        let Place::Overlay(overlay) = to.at.place else { return None };
        let is_there =
            from.at.place == to.at.place || (from.owner == Some(overlay) && !self.walk.displaces_itself[overlay]);
        (!is_there).then_some(overlay)
    }

    fn jump(&mut self, from: FragmentId, when: Condition, to: FragmentId, next: Option<FragmentId>) {
        let (here, there) = (self.fragments[from].at.place, self.fragments[to].at);
        let may_return_here = here == there.place || self.variant == Variant::Far;
        match (&self.fragments[to].ending, self.must_load(from, to)) {
            _ if Some(to) == next => _ = self.jumped_to.insert(to),
            (&Ending::Return(link), _) if self.fragments[to].is_empty && may_return_here => self.ret(from, when, link),
            (_, Some(overlay)) if here == Place::Hub && when == Condition::ALWAYS => {
                self.jumped_to.insert(to);
                self.write(from, |emitter, target| target.enter(emitter, overlay, there.label));
            }
            _ => {
                let to = self.within_reach(from, to, false);
                self.write(from, |emitter, target| target.jump(emitter, when, to));
            }
        }
    }

    /// Where a plain jump from `from` must go to get to `to`: there, or to a step on the way.
    fn within_reach(&mut self, from: FragmentId, mut to: FragmentId, in_same_place: bool) -> Destination {
        let Fragment { at, owner, origin, .. } = self.fragments[from];
        let step = match self.must_load(from, to) {
            _ if in_same_place && at.place != self.fragments[to].at.place => Some(at.place),
            Some(_) => Some(Place::Hub),
            None => None,
        };
        if let Some(place) = step {
            let step = self.add(place, owner, origin);
            self.fragments[step].ending = Ending::Jump(to);
            self.order[1].push(step);
            to = step;
        }
        self.jumped_to.insert(to);
        self.fragments[to].at
    }
}
