//! Turns a line into a P2 instruction and the prefixes that it needs.
//!
//! A prefix is emitted as soon as its operand is read, so `$` and relative addresses in a later operand count from
//! after it, as in the official assembler.

use propfan_frontend::Diagnostic;
use propfan_isa::p2::{self, FlagRule, Form, HUB_EXECUTION_START, Opcode, Pointer, Update, register};
use propfan_isa::{Condition, Flags, Operand};

use crate::assembler::{Assembler, Mode, Value};
use crate::block::Section;
use crate::labels::Reading;
use crate::syntax::{self, Instruction, Prefix, Term};

const ADDRESS_MASK: u32 = 0xF_FFFF;

#[derive(Clone, Copy, PartialEq, Eq)]
enum Field {
    D,
    S,
}

fn operand_count(form: Form) -> usize {
    usize::from(form.has_d()) + usize::from(form.has_s()) + usize::from(matches!(form, Form::DSIndex(_)))
}

fn describe(rule: FlagRule) -> &'static str {
    match rule {
        FlagRule::NoFlags => "writes no flags",
        FlagRule::AnyFlags => "takes only `wc`, `wz` or `wcz`",
        FlagRule::OnlyC => "takes only `wc`",
        FlagRule::OnlyZ => "takes only `wz`",
        FlagRule::OnlyBoth => "takes only `wcz`",
        FlagRule::SomeFlag => "needs `wc`, `wz` or `wcz`",
        FlagRule::OneFlag(_) => "needs one of `wc`, `wz`, `andc`, `andz`, `orc`, `orz`, `xorc` and `xorz`",
    }
}

/// The row of the table that has the line's mnemonic, operands and effects.
fn select<E>(line: &Instruction<E>) -> Result<Opcode, String> {
    let name = line.mnemonic;
    let last_is_immediate = line.operands.last().is_some_and(|last| last.prefix() != Prefix::None);
    let has_address_form = Opcode::named(name).any(|opcode| opcode.info().form == Form::Address);
    let has_shape = |opcode: &Opcode| match opcode.info().form {
        form if operand_count(form) != line.operands.len() => false,
        form if has_address_form => (form == Form::Address) == last_is_immediate,
        _ => true,
    };
    let Some(first) = Opcode::named(name).find(has_shape) else {
        let mut counts: Vec<_> = Opcode::named(name).map(|opcode| operand_count(opcode.info().form)).collect();
        counts.sort_unstable();
        counts.dedup();
        let noun = if counts == [1] { "operand" } else { "operands" };
        let counts: Vec<_> = counts.iter().map(|&count| ["no", "one", "two", "three"][count]).collect();
        return Err(format!("`{name}` takes {} {noun}", counts.join(" or ")));
    };
    let has_effects = |opcode: &Opcode| {
        let rule = opcode.info().flags;
        rule.allows(line.effects.flags) && rule.combine() == line.effects.combine
    };
    let found = Opcode::named(name).filter(has_shape).find(has_effects);
    found.ok_or_else(|| format!("this `{name}` {}", describe(first.info().flags)))
}

impl<E> Assembler<'_, E> {
    pub fn p2_instruction(&mut self, line: &Instruction<E>) {
        let opcode = select(line).unwrap_or_else(|message| {
            self.fail_here(message);
            Opcode::Nop
        });
        if opcode == Opcode::Nop && line.condition != Condition::ALWAYS {
            self.fail_here("`nop` cannot have a condition");
        }
        let mut instruction = p2::Instruction::new(opcode, Operand::None, Operand::None).when(line.condition);
        if opcode != Opcode::Nop {
            instruction.flags = line.effects.flags;
            self.read_operands(&mut instruction, &line.operands);
        }
        self.encode(instruction);
    }

    fn encode(&mut self, instruction: p2::Instruction) {
        let long = instruction.encode().unwrap_or_else(|error| {
            self.fail_here(error.to_string());
            0
        });
        if self.frame.is_some() {
            self.inline_code.push(instruction);
        }
        self.emit_long(long);
    }

    fn read_operands(&mut self, instruction: &mut p2::Instruction, operands: &[syntax::Operand<E>]) {
        let (form, condition) = (instruction.opcode.info().form, instruction.condition);
        if let [syntax::Operand::Value { prefix: Prefix::BlockEnd, term }, count] = operands {
            let end = self.number(term);
            instruction.s = self.field(count, Field::S, 511, condition);
            instruction.d = self.block_length(end, term);
            return;
        }
        let mut operands = operands.iter();
        let mut immediate_d = None;
        if let Some(d) = form.has_d().then(|| operands.next()).flatten() {
            instruction.d = match form {
                Form::ModCZ | Form::ModC => self.truth_table(d),
                _ if form.immediate_d_bit() == 0 => self.register(d),
                _ => {
                    let (operand, value) = self.unrelocated_field(d, Field::D, 511, condition);
                    immediate_d = value;
                    operand
                }
            };
            if form == Form::RegisterAddress && !is_address_register(instruction.d) {
                self.fail(Diagnostic::error(d.span(), "the register must be `pa`, `pb`, `ptra` or `ptrb`"));
            }
        }
        if let Some(s) = form.has_s().then(|| operands.next()).flatten() {
            instruction.s = self.source(instruction, s);
        }
        if let Some(value) = immediate_d {
            self.relocate(value, 0, 9, 9);
        }
        if let (Form::DSIndex(count), Some(index)) = (form, operands.next()) {
            let term = self.immediate_term(index);
            instruction.index =
                term.map_or(0, |term| self.bounded(term, u32::from(count) - 1, "the index", None)) as u8;
        }
    }

    fn source(&mut self, instruction: &mut p2::Instruction, operand: &syntax::Operand<E>) -> Operand {
        let (form, condition) = (instruction.opcode.info().form, instruction.condition);
        match (form, operand) {
            (Form::ModCZ | Form::ModZ, _) => self.truth_table(operand),
            (Form::Augment, _) => {
                let term = self.immediate_term(operand);
                let value = term.map(|term| self.value(term, Reading::Operand)).unwrap_or_default();
                self.relocate(value, 9, 0, 23);
                Operand::Immediate(value.number)
            }
            (Form::Address | Form::RegisterAddress, _) => self.address(operand, instruction.opcode == Opcode::Loc),
            _ if instruction.opcode == Opcode::Calld
                && matches!(operand.prefix(), Prefix::Immediate | Prefix::Absolute) =>
            {
                self.calld_target(instruction, operand)
            }
            (_, syntax::Operand::Value { prefix: prefix @ (Prefix::Immediate | Prefix::Augmented), term })
                if form.has_target() =>
            {
                self.near_target(term, *prefix, condition)
            }
            // In a hub or LUT instruction the ninth bit of an immediate selects a pointer expression.
            _ => self.field(operand, Field::S, if form.has_pointer() { 255 } else { 511 }, condition),
        }
    }

    fn immediate_term<'t>(&mut self, operand: &'t syntax::Operand<E>) -> Option<&'t Term<E>> {
        match operand {
            syntax::Operand::Value { prefix: Prefix::Immediate, term } => Some(term),
            _ => {
                self.fail(Diagnostic::error(operand.span(), "this operand needs one `#`"));
                None
            }
        }
    }

    fn truth_table(&mut self, operand: &syntax::Operand<E>) -> Operand {
        match operand {
            syntax::Operand::Value { term, .. } => Operand::Immediate(self.number(term) & 15),
            syntax::Operand::Pointer { .. } => Operand::Immediate(0),
        }
    }

    /// The last operand of an instruction: what is emitted next is the instruction itself.
    fn field(&mut self, operand: &syntax::Operand<E>, field: Field, limit: u32, condition: Condition) -> Operand {
        let (operand, value) = self.unrelocated_field(operand, field, limit, condition);
        value.into_iter().for_each(|value| self.relocate(value, 0, 0, 9));
        operand
    }

    /// Also gives the value of a `##` operand, whose low bits may need a relocation.
    fn unrelocated_field(
        &mut self,
        operand: &syntax::Operand<E>,
        field: Field,
        limit: u32,
        condition: Condition,
    ) -> (Operand, Option<Value>) {
        let mut relocated_index = None;
        let operand = match operand {
            syntax::Operand::Value { prefix: Prefix::Immediate, term } => {
                let value = self.value(term, Reading::Operand);
                Operand::Immediate(self.within(
                    value,
                    term,
                    limit,
                    "this immediate",
                    Some("`##` holds a larger number"),
                ))
            }
            syntax::Operand::Value { prefix: Prefix::Augmented, term } => {
                let value = self.value(term, Reading::Operand);
                self.relocate(value, 9, 0, 23);
                return (self.augment(field, value.number, condition), Some(value));
            }
            syntax::Operand::Value { prefix: Prefix::Absolute, term } => {
                self.fail(Diagnostic::error(term.span, "`#\\` is only for `jmp`, the calls and `loc`"));
                Operand::Immediate(0)
            }
            syntax::Operand::Value { .. } => self.register(operand),
            syntax::Operand::Pointer { ptrb, update, down, index, span } => {
                let steps = match index {
                    Some((Prefix::Augmented, term)) => {
                        let value = self.value(term, Reading::Operand);
                        if *update == Update::Never && value.section.is_some() {
                            // The prefix has the pointer's own bits above the index's twenty.
                            self.relocate(value, 9, 0, 11);
                            relocated_index = Some(value);
                            value.number as i32
                        } else {
                            self.unrelocated(value, term, None) as i32
                        }
                    }
                    Some((_, term)) => self.number(term) as i32,
                    None => i32::from(*update != Update::Never),
                };
                let pointer =
                    Pointer { ptrb: *ptrb, update: *update, index: if *down { steps.wrapping_neg() } else { steps } };
                match (index, pointer.augmented(), pointer.operand()) {
                    (Some((Prefix::Augmented, _)), Operand::Augmented(bits), _) => self.augment(field, bits, condition),
                    (_, _, Some(operand)) if *update == Update::Never || steps > 0 => operand,
                    _ => {
                        let range = if *update == Update::Never { "-32 to 31" } else { "1 to 16" };
                        let error = Diagnostic::error(*span, format!("the index must be from {range}, but is {steps}"));
                        self.fail(error.with_hint("`[##n]` holds a larger index, counted in bytes"));
                        Operand::Immediate(0)
                    }
                }
            }
        };
        (operand, relocated_index)
    }

    /// Emits the prefix that holds the high bits of `number`.
    fn augment(&mut self, field: Field, number: u32, condition: Condition) -> Operand {
        let opcode = if field == Field::D { Opcode::Augd } else { Opcode::Augs };
        let condition = if condition == Condition::RET { Condition::ALWAYS } else { condition };
        self.encode(p2::Instruction::new(opcode, Operand::None, Operand::Immediate(number)).when(condition));
        Operand::Augmented(number)
    }

    fn in_hub(&self) -> bool {
        self.origin.mode == Mode::Hub
    }

    /// Officially a label below $400 is taken for one in the cog, unless it is the address of data.
    fn is_in_hub(&self, address: Value, is_data: bool) -> bool {
        address.number >= HUB_EXECUTION_START
            || address.names_hub_label && (is_data || self.labels.conventions.hub_labels_are_addresses)
    }

    /// The bytes from the end of the next long to a program address in the same kind of memory.
    fn distance(&self, target: u32) -> i32 {
        let target = if self.in_hub() { target } else { target.wrapping_mul(4) };
        target.wrapping_sub(self.origin.address).wrapping_sub(4) as i32
    }

    fn block_length(&mut self, end: u32, term: &Term<E>) -> Operand {
        let bytes = self.distance(end);
        if bytes % 4 != 0 || !(0..512).contains(&(bytes / 4)) {
            self.fail(Diagnostic::error(term.span, "a `rep` block must end within the next 511 instructions"));
        }
        Operand::Immediate((bytes / 4) as u32 & 511)
    }

    /// The target of `djnz` and its kin, which is always relative.
    fn near_target(&mut self, term: &Term<E>, prefix: Prefix, condition: Condition) -> Operand {
        let value = self.value(term, Reading::Fixed);
        let target = self.unrelocated(value, term, None);
        if self.is_in_hub(value, false) != self.in_hub() {
            self.fail(Diagnostic::error(term.span, "a relative branch cannot cross between cog and hub code"));
        }
        let bytes = self.distance(target);
        if bytes % 4 != 0 {
            self.fail(Diagnostic::error(term.span, "the target is not a whole number of instructions away"));
        }
        if prefix == Prefix::Augmented {
            return self.augment(Field::S, (bytes / 4 - 1) as u32 & ADDRESS_MASK, condition);
        }
        if !is_near(bytes) {
            let message = format!("the target is {} instructions away, but must be from -256 to 255", bytes / 4);
            self.fail(Diagnostic::error(term.span, message).with_hint("`##` reaches further"));
        }
        Operand::Relative(bytes)
    }

    /// A 20-bit address. It is relative unless it has a `\` or lies in the other kind of memory.
    fn address(&mut self, operand: &syntax::Operand<E>, is_data: bool) -> Operand {
        let syntax::Operand::Value { prefix: prefix @ (Prefix::Immediate | Prefix::Absolute), term } = operand else {
            self.fail(Diagnostic::error(operand.span(), "this address needs one `#`"));
            return Operand::Immediate(0);
        };
        let value = self.value(term, Reading::Operand);
        let address = value.number;
        if address > ADDRESS_MASK {
            self.fail(Diagnostic::error(term.span, format!("an address has 20 bits, but this is ${address:X}")));
        }
        // Code that is relocated knows its distance from its own hub labels, and from nothing else.
        let has_distance = match self.in_hub() && self.labels.are_relocated() {
            true => value.section == Some(Section::Block) && value.names_hub_label,
            false => value.section.is_none() && self.is_in_hub(value, is_data) == self.in_hub(),
        };
        if *prefix == Prefix::Absolute || !has_distance {
            self.relocate(value, 0, 0, 20);
            return Operand::Immediate(address & ADDRESS_MASK);
        }
        // LOC adds its operand as it is, so in a cog that counts registers.
        let distance = self.distance(address & ADDRESS_MASK);
        Operand::Relative(if is_data && !self.in_hub() { distance / 4 } else { distance })
    }

    /// CALLD has a short form for any register and a long one for four of them.
    fn calld_target(&mut self, instruction: &mut p2::Instruction, operand: &syntax::Operand<E>) -> Operand {
        let target = self.address(operand, false);
        if matches!(target, Operand::Relative(bytes) if is_near(bytes)) {
            return target;
        }
        if !is_address_register(instruction.d) || instruction.flags != Flags::NONE {
            let message = "`calld` reaches this address only with `pa`, `pb`, `ptra` or `ptrb`, and without flags";
            self.fail(Diagnostic::error(operand.span(), message));
        }
        instruction.opcode = Opcode::CalldAddress;
        match target {
            Operand::Relative(bytes) if bytes % 4 == 0 && self.labels.conventions.far_calld_counts_instructions => {
                let message =
                    "this `calld` misses its target: as in PNut, it counts instructions where the chip counts bytes";
                self.warn(
                    Diagnostic::warning(operand.span(), message).with_hint("write `#\\` for an absolute address"),
                );
                Operand::Relative(bytes / 4)
            }
            _ => target,
        }
    }

    /// `ASMCLK`: starts the crystal and the PLL, gives them 10 ms, and switches over.
    pub fn set_clock(&mut self, condition: Condition) {
        const SETTLING_CLOCKS: u32 = 20_000_000 / 100;
        let mode = self.host.clock_mode();
        let instruction = |opcode, d, condition| p2::Instruction::new(opcode, d, Operand::None).when(condition);
        if mode & 2 == 0 {
            return self.encode(instruction(Opcode::Hubset, Operand::Immediate(mode & 1), condition));
        }
        let early = if condition == Condition::RET { Condition::ALWAYS } else { condition };
        let steps = [
            (Opcode::Hubset, mode & !3, early),
            (Opcode::Waitx, SETTLING_CLOCKS, early),
            (Opcode::Hubset, mode, condition),
        ];
        for (opcode, number, condition) in steps {
            let d = self.augment(Field::D, number, condition);
            self.encode(instruction(opcode, d, condition));
        }
    }

    /// One instruction, as in the official assembler: a call to a stub that calls the printer and holds the record.
    pub fn debug(&mut self, condition: Condition, statement: &E) {
        self.update_here();
        let stub = match self.debug_stub(statement) {
            Ok(None) => return,
            Ok(Some(stub)) => stub,
            Err(error) => {
                self.fail(error);
                0
            }
        };
        let (opcode, condition) =
            if condition == Condition::RET { (Opcode::Jmp, Condition::ALWAYS) } else { (Opcode::Call, condition) };
        self.relocate(Value { number: stub, section: Some(Section::DebugCode), ..Value::default() }, 0, 0, 20);
        self.encode(p2::Instruction::new(opcode, Operand::None, Operand::Immediate(0)).when(condition));
    }

    fn debug_stub(&mut self, statement: &E) -> Result<Option<u32>, Diagnostic> {
        let Some(record) = self.host.debug_record(statement, self.labels)? else { return Ok(None) };
        if self.block.debug_code.is_empty() {
            self.block.debug_code = self.host.debug_printer()?;
        }
        let span = self.line_span();
        let code = &mut self.block.debug_code;
        code.resize(code.len().next_multiple_of(4), 0);
        let stub = code.len() as u32;
        let call = p2::Instruction::new(Opcode::Call, Operand::None, Operand::Relative(-4 - stub as i32));
        let call = call.encode().map_err(|_| Diagnostic::error(span, "there are too many `debug` statements"))?;
        code.extend(call.to_le_bytes().into_iter().chain(record));
        Ok(Some(stub))
    }
}

fn is_near(bytes: i32) -> bool {
    bytes % 4 == 0 && (-256..256).contains(&(bytes / 4))
}

fn is_address_register(operand: Operand) -> bool {
    matches!(operand, Operand::Register(register::PA..=register::PTRB))
}
