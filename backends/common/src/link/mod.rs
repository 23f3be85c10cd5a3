//! From a plan to an image: emits the code, gives constants and registers their places, and assembles it all.

mod assemble;
mod data;
mod items;
mod pool;
mod symbols;

use propfan_ir::Module;

use crate::emit::{self, Code, Place};
use crate::mir::{Literal, Opcode, Reg, source_lines};
use crate::place::{Estimates, Plan, Thrift};
use crate::{Error, Program, Target};
pub use assemble::{Assembled, Encodable, Line};
pub use data::Data;
pub use items::{Argument, Expr, Instruction, Item, Origin, longs_of};
pub use symbols::{Symbol, Symbols};

/// The P1's ROM runs a few bytecodes on a stack after the image and the variables.
const BOOT_STACK: u32 = 32;

/// The parts that a target arranges into an image.
pub struct Linker<'a> {
    pub module: &'a Module,
    pub program: &'a Program,
    pub symbols: Symbols,
    pub code: Code,
    pub thrift: Thrift,
    /// The variables are to lie over what is needed only at the start, and be cleared once that has run.
    pub is_packed: bool,
    data: &'a Data,
    target: &'a dyn Target,
    /// For each part of cog memory, the symbol at its end and the register before which it must end.
    pub limits: Vec<(Symbol, u32)>,
}

pub struct Linked {
    pub image: Vec<u8>,
    pub items: Vec<Item>,
    pub symbols: Symbols,
    pub assembled: Assembled,
    /// The address after the variables and the static frames, where the first cog's stack begins.
    pub hub_end: u32,
    image_end: u32,
    pub is_packed: bool,
    /// How many longs too many the fullest part of cog memory holds.
    pub cog_excess: u32,
    /// The register after each part of cog memory.
    pub cog_ends: Vec<u32>,
    /// The globals that lie beyond the image.
    pub zeroed: Vec<propfan_ir::GlobalId>,
}

impl Linked {
    /// The hub memory that the program needs, given that of its first stack.
    pub fn hub_needed(&self, stack: u32) -> u32 {
        self.hub_end.saturating_add(stack).max(self.image_end.max(self.hub_end).saturating_add(BOOT_STACK))
    }
}

pub fn link(
    module: &Module,
    program: &Program,
    plan: &Plan,
    estimates: &Estimates,
    data: &Data,
    is_packed: bool,
    target: &dyn Target,
) -> Result<Linked, Error> {
    let mut symbols = Symbols::default();
    let code = emit::emit(plan, estimates, target, &mut symbols);
    let (thrift, limits) = (plan.thrift, Vec::new());
    let mut linker = Linker { module, program, symbols, code, thrift, is_packed, data, target, limits };
    let items = target.arrange(&mut linker);
    let (mut symbols, limits) = (linker.symbols, linker.limits);
    let assembled = Assembled::lay_out(&items, module, &mut symbols);
    let hub_end = assembled.value(symbols.named("main_stack")) as u32;
    let cog_ends: Vec<_> = limits.iter().map(|&(end, _)| assembled.value(end) as u32).collect();
    let cog_excess = cog_ends.iter().zip(&limits).map(|(end, limit)| end.saturating_sub(limit.1)).max().unwrap_or(0);
    let mut image = Vec::new();
    let image_end = assembled.lines(&items, module).last().map_or(0, |line| line.hub + line.bytes);
    if cog_excess == 0 && hub_end.max(image_end) <= module.chip.hub_bytes() {
        image = assembled.encode(&items, module, &mut symbols)?;
        target.seal(&mut image);
    }
    Ok(Linked {
        image,
        items,
        symbols,
        assembled,
        hub_end,
        image_end,
        is_packed,
        cog_excess,
        cog_ends,
        zeroed: data.zeroed.clone(),
    })
}

impl Linker<'_> {
    pub fn value_of(&mut self, literal: Literal) -> Expr {
        match literal {
            Literal::Int(number) => number.into(),
            Literal::Global(id, offset) => Expr::from(self.symbols.of_global(id)).offset(offset),
            Literal::Frame(id, offset) => {
                self.named("static_frames").offset(self.data.static_offsets[id] as i32).offset(offset)
            }
            Literal::Entry(id) => self.code.entries[&id].label.into(),
            Literal::CogImage => self.named("cog_image"),
            Literal::ScannedStart => self.named("scanned_start"),
            Literal::ScannedEnd => self.named("scanned_end"),
            Literal::FirstRootRegister => self.named("first_root"),
            Literal::RootRegisterCount => (self.program.root_registers.iter().count() as i32).into(),
        }
    }

    pub fn named(&mut self, name: &'static str) -> Expr {
        self.symbols.named(name).into()
    }

    pub fn label(&mut self, name: &'static str) -> Item {
        Item::Label(self.symbols.named(name))
    }

    /// Says that what has been arranged since the last `Org` must end before the register `limit`.
    pub fn must_end_by(&mut self, limit: u32) -> Item {
        let end = self.symbols.new_label();
        self.limits.push((end, limit));
        Item::Label(end)
    }

    pub fn take_section(&mut self, place: Place) -> Vec<Item> {
        self.code.sections.remove(&place).unwrap_or_default()
    }

    /// The overlays that are loaded when they are needed.
    pub fn overlays(&self) -> Vec<usize> {
        let index = |place: &Place| if let Place::Overlay(index) = *place { Some(index) } else { None };
        self.code.sections.keys().filter_map(index).collect()
    }

    /// The cog variables with their initial values, and then a label for each frame register that is used. The
    /// registers that the collector scans come first.
    pub fn registers(&mut self) -> (Vec<Item>, Vec<Item>) {
        let mut variables = vec![Item::Origin(None), self.label("first_root")];
        for (id, variable) in &self.module.cog_variables {
            let symbol = self.symbols.of_register(Reg::from_u32(id.as_u32()));
            variables.extend([Item::Label(symbol), Item::Long(variable.initial.into())]);
        }
        let (roots, fixed) = (self.program.root_registers, self.program.conventions.variables);
        roots.iter().for_each(|reg| _ = self.symbols.of_register(reg));
        let mut frames: Vec<_> = self.symbols.registers.iter().filter(|&(&reg, _)| !fixed.contains(reg)).collect();
        frames.sort_by_key(|&(&reg, _)| !roots.contains(reg));
        (variables, frames.into_iter().flat_map(|(_, &symbol)| [Item::Label(symbol), Item::Reserve(1)]).collect())
    }

    pub fn early_data(&mut self) -> Vec<Item> {
        let globals = self.data.early.iter().map(|&id| Item::Global(id));
        [Item::Heading("data".to_owned())].into_iter().chain(globals).chain([Item::Pad(0)]).collect()
    }

    /// The last of the data, and the addresses of what lies beyond it: `zeroed_longs` from `zeroed_start` are to be
    /// cleared, which ends at `main_stack`.
    pub fn late_data(&mut self) -> Vec<Item> {
        let mut items = vec![Item::Org(None), Item::Origin(None), Item::Pad(0), self.label("scanned_start")];
        items.extend(self.data.late.iter().map(|&id| Item::Global(id)));
        items.extend([Item::Pad(0), self.label("zeroed_start")]);
        let (end, mut offset, mut scanned) = (self.named("zeroed_start"), 0i32, 0);
        for &id in &self.data.zeroed {
            let global = &self.module.globals[id];
            items.push(Item::Define(self.symbols.of_global(id), end.clone().offset(offset)));
            // Capped far above any hub RAM, so that no sum overflows.
            offset = (i64::from(offset) + i64::from(global.size.next_multiple_of(4))).min(1 << 29) as i32;
            scanned = if global.scanned { offset } else { scanned };
        }
        let total = offset + self.data.static_bytes.min(1 << 29) as i32;
        for (name, offset) in [("scanned_end", scanned), ("static_frames", offset), ("main_stack", total)] {
            items.push(Item::Define(self.symbols.named(name), end.clone().offset(offset)));
        }
        items.push(Item::Define(self.symbols.named("zeroed_longs"), (total / 4).into()));
        items
    }

    pub fn has_zeroed_data(&self) -> bool {
        self.data.zeroed.iter().any(|&id| self.module.globals[id].size > 0) || self.data.static_bytes > 0
    }

    /// Assembles a piece of the kernel. Every name in it is a symbol, `long` takes one, and `##` augments.
    pub fn kernel(&mut self, text: &'static str) -> Vec<Item> {
        let mut items = Vec::new();
        for line in source_lines(text) {
            items.extend(line.label.map(|label| self.label(label)));
            let mut arguments: Vec<_> = line.operands.iter().map(|operand| self.kernel_argument(operand)).collect();
            match (line.mnemonic, &arguments[..]) {
                ("", _) => {}
                ("long", [Argument::Register(value)]) => items.push(Item::Long(value.clone())),
                (mnemonic, _) => {
                    let (opcode, has_d) = self.kernel_opcode(mnemonic, &arguments);
                    arguments.splice(..0, (!has_d).then_some(Argument::None));
                    let [d, s] = [0, 1].map(|at| arguments.get(at).cloned().unwrap_or(Argument::None));
                    items.push(
                        Instruction { when: line.when, flags: line.flags, ..Instruction::new(opcode, d, s) }.into(),
                    );
                }
            }
        }
        items
    }

    /// The opcode, and whether its first operand is D.
    fn kernel_opcode(&self, mnemonic: &str, arguments: &[Argument]) -> (Opcode, bool) {
        use propfan_isa::{p1, p2};
        let found = match self.module.chip {
            propfan_ir::Chip::P1 => {
                p1::Opcode::named(mnemonic).next().map(|op| (Opcode::from_p1(op), op.info().form != p1::Form::S))
            }
            propfan_ir::Chip::P2 => p2::Opcode::named(mnemonic)
                .filter(|op| {
                    usize::from(op.info().form.has_d()) + usize::from(op.info().form.has_s()) == arguments.len()
                })
                .find(|op| op.info().form != p2::Form::D || matches!(arguments[0], Argument::Register(_)))
                .map(|op| (Opcode::from_p2(op), op.info().form.has_d())),
        };
        found.expect("the kernel's mnemonics exist")
    }

    fn kernel_argument(&mut self, text: &'static str) -> Argument {
        let name = text.trim_start_matches('#');
        let special = match self.module.chip {
            propfan_ir::Chip::P1 => propfan_isa::p1::register::named(name),
            propfan_ir::Chip::P2 => propfan_isa::p2::register::named(name),
        };
        let number =
            name.strip_prefix('$').map_or_else(|| name.parse().ok(), |digits| i32::from_str_radix(digits, 16).ok());
        let value = number.or(special.map(i32::from)).map_or_else(|| self.named(name), Expr::from);
        match text.len() - name.len() {
            0 => Argument::Register(value),
            1 => Argument::Immediate(value),
            _ => Argument::Augmented(value),
        }
    }
}
