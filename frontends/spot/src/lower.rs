//! SPOT to IR: one function with a block for each instruction. RETURN is a switch over the places after a GOSUB.

use std::collections::{BTreeMap, BTreeSet};

use propfan_frontend::whole_program::Main;
use propfan_frontend::{Constant, Host, Object, Reported, Unit};
use propfan_ir::{Access, BinaryOp, Block, Chip, Global, UnaryOp, Value, Variable};

use crate::instruction::{Action, Instruction, Operand};
use crate::values::{Array, Cards, NUMBER, TEXT, Tagged};

const CARDS: &str = "spot/cards";
const RECORDS: &str = "spot/records";
/// As in the runtime.
const STACK_ENTRIES: u32 = 1000;
const LEAST_INDEXED_CARDS: u32 = 1000;
/// More would only be spilt from the cog's registers.
const MOST_NAMED_CARDS: usize = 48;

struct Lowerer<'a> {
    main: Main<'a>,
    /// One for each instruction, and one for the end.
    blocks: Vec<Block>,
    cards: Cards,
    stack: Array,
    depth: Variable,
    returns: Value,
    return_depth: Variable,
    /// Goes to the place whose number is in `return_to`.
    returning: Block,
    return_to: Variable,
    return_places: Vec<Block>,
    word_size: Option<u32>,
}

pub fn lower(program: &[Instruction], unit: &Unit, host: &mut dyn Host) -> Result<Object, Reported> {
    let has = |actions: &[Action]| program.iter().any(|instruction| actions.contains(&instruction.action));
    let (word_size, chip) = (host.options().word_size, host.options().chip);
    let mut main = Main::new(unit, host, has(&[Action::ReadField, Action::Next, Action::Rewind, Action::JumpIfEnd]))?;
    let operands = program.iter().flat_map(|instruction| &instruction.operands);
    let named: BTreeSet<_> =
        operands.filter_map(|operand| if let Operand::Card(card) = operand { Some(*card) } else { None }).collect();
    let is_indexed = has(&[Action::WriteFromIndexed, Action::WriteToIndexed]);
    let count = named.last().map_or(0, |last| last + 1).max(if is_indexed { LEAST_INDEXED_CARDS } else { 0 });
    let cards = match is_indexed || named.len() > MOST_NAMED_CARDS {
        true => Cards::Indexed { array: Array::new(&mut main, "cards", count), count },
        false => Cards::Named(BTreeMap::new()),
    };
    let [depth, return_depth, return_to] = [(); 3].map(|()| main.builder.new_variable());
    let mut lowerer = Lowerer {
        blocks: (0..=program.len()).map(|_| main.builder.new_block()).collect(),
        cards,
        stack: Array::new(&mut main, "stack", STACK_ENTRIES),
        depth,
        returns: main.global("returns", Global::zeroed("", 4 * STACK_ENTRIES)),
        return_depth,
        returning: main.builder.new_block(),
        return_to,
        return_places: Vec::new(),
        word_size,
        main,
    };
    for (index, instruction) in program.iter().enumerate() {
        lowerer.main.builder.fall_into(lowerer.blocks[index]);
        lowerer.main.at(instruction.span, instruction.line);
        lowerer.instruction(instruction, lowerer.blocks[index + 1])?;
    }
    let mut object = lowerer.finish();
    // Only strings that are read from the file take heap.
    object.constants.insert("HEAPSIZE", Constant::Integer(if chip == Chip::P1 { 4096 } else { 131_072 }));
    Ok(object)
}

impl Lowerer<'_> {
    fn finish(mut self) -> Object {
        let (builder, end) = (&mut self.main.builder, self.blocks[self.blocks.len() - 1]);
        builder.fall_into(end);
        builder.ret(&[]);
        builder.switch_to(self.returning);
        let cases: Vec<_> = (0..).zip(&self.return_places).map(|(number, &block)| (number, number, block)).collect();
        let (number, last) = (builder.read(self.return_to), self.return_places.last().copied());
        builder.switch(number, &cases, last.unwrap_or(end));
        self.main.finish()
    }

    fn instruction(&mut self, instruction: &Instruction, next: Block) -> Result<(), Reported> {
        let operands = &instruction.operands[..];
        let target = if let Some(&Operand::Label(index)) = operands.first() { self.blocks[index] } else { next };
        match instruction.action {
            Action::Write => {
                let value = self.value(&operands[0])?;
                self.write(&operands[1], value);
            }
            Action::WriteFromIndexed => {
                let (array, index) = self.indexed(&operands[0], &operands[1])?;
                let value = array.read(&mut self.main.builder, index);
                self.main.call_checked(CARDS, "written", &[value.kind])?;
                self.write(&operands[2], value);
            }
            Action::WriteToIndexed => {
                let (value, (array, index)) = (self.value(&operands[0])?, self.indexed(&operands[1], &operands[2])?);
                array.write(&mut self.main.builder, index, value);
            }
            Action::Push => {
                let (value, (top, _)) = (self.value(&operands[0])?, self.change_depth(self.depth, "deeper")?);
                self.stack.write(&mut self.main.builder, top, value);
            }
            Action::Pop => {
                let (_, top) = self.change_depth(self.depth, "after_pop")?;
                let value = self.stack.read(&mut self.main.builder, top);
                self.write(&operands[0], value);
            }
            Action::Stop => self.main.builder.ret(&[]),
            Action::Jump => self.main.builder.jump(target),
            Action::JumpIfEnd => {
                let at_end = self.main.call_checked(RECORDS, "at_end", &[])?[0];
                self.main.builder.branch(at_end, target, next);
            }
            Action::JumpIf(comparison) => {
                let holds = self.compare(comparison, &operands[1], &operands[2])?;
                self.main.builder.branch(holds, target, next);
            }
            Action::Gosub => {
                let (top, _) = self.change_depth(self.return_depth, "deeper")?;
                let (address, number) = (self.return_slot(top), self.main.builder.int(self.return_places.len() as i32));
                self.return_places.push(next);
                self.main.builder.store(Access::LONG, address, number);
                self.main.builder.jump(target);
            }
            Action::Return => {
                let (_, top) = self.change_depth(self.return_depth, "after_return")?;
                let address = self.return_slot(top);
                let number = self.main.builder.load(Access::LONG, address);
                self.main.builder.write(self.return_to, number);
                self.main.builder.jump(self.returning);
            }
            Action::Step(step) => self.arithmetic(BinaryOp::Add, &operands[0], &Operand::Number(step), &operands[0])?,
            Action::Arithmetic(op) => self.arithmetic(op, &operands[0], &operands[1], &operands[2])?,
            Action::Complement => {
                let value = self.number(&operands[0])?;
                let inverted = self.main.builder.unary(UnaryOp::Not, value);
                self.write_result(&operands[1], inverted);
            }
            Action::Say => {
                let Tagged { kind, value } = self.value(&operands[0])?;
                self.main.call(CARDS, "say", &[kind, value])?;
            }
            Action::SayDigits(bits) => {
                let [bits, size] =
                    [bits, self.word_size.unwrap_or(0) as i32].map(|number| self.main.builder.int(number));
                let value = self.number(&operands[0])?;
                self.main.call(CARDS, "say_digits", &[value, bits, size])?;
            }
            Action::ReadField => {
                let position = self.number(&operands[0])?;
                let field = self.main.call_checked(RECORDS, "read_field", &[position])?;
                self.write(&operands[1], Tagged { kind: field[0], value: field[1] });
            }
            Action::Next => _ = self.main.call_checked(RECORDS, "advance", &[])?,
            Action::Rewind => _ = self.main.call_checked(RECORDS, "rewind", &[])?,
        }
        Ok(())
    }

    fn unchecked(&mut self, operand: &Operand) -> Tagged {
        let (kind, value) = match operand {
            Operand::Card(card) => return self.cards.read(&mut self.main.builder, *card),
            Operand::Text(text) => (TEXT, self.main.text(text.as_bytes())),
            Operand::Number(number) => (NUMBER, self.main.builder.int(*number)),
            Operand::Label(_) => unreachable!("no instruction takes a label as a value"),
        };
        Tagged { kind: self.main.builder.int(kind), value }
    }

    fn checked(&mut self, operand: &Operand, check: &str) -> Result<Tagged, Reported> {
        let tagged = self.unchecked(operand);
        if matches!(operand, Operand::Card(_)) {
            self.main.call_checked(CARDS, check, &[tagged.kind])?;
        }
        Ok(tagged)
    }

    fn value(&mut self, operand: &Operand) -> Result<Tagged, Reported> {
        self.checked(operand, "written")
    }

    fn number(&mut self, operand: &Operand) -> Result<Value, Reported> {
        Ok(self.checked(operand, "numeric")?.value)
    }

    fn write(&mut self, card: &Operand, value: Tagged) {
        if let Operand::Card(card) = card {
            self.cards.write(&mut self.main.builder, *card, value);
        }
    }

    /// A result wraps at the word size.
    fn write_result(&mut self, card: &Operand, value: Value) {
        let (builder, spare) = (&mut self.main.builder, 32 - self.word_size.unwrap_or(32) as i32);
        let raised = builder.binary_int(BinaryOp::Shl, value, spare);
        let tagged = Tagged { value: builder.binary_int(BinaryOp::Sar, raised, spare), kind: builder.int(NUMBER) };
        self.write(card, tagged);
    }

    fn arithmetic(&mut self, op: BinaryOp, left: &Operand, right: &Operand, card: &Operand) -> Result<(), Reported> {
        let args = [self.number(left)?, self.number(right)?];
        let result = match op {
            BinaryOp::DivSigned => self.main.call_checked(CARDS, "divide", &args)?[0],
            BinaryOp::RemSigned => self.main.call_checked(CARDS, "divide", &args)?[1],
            BinaryOp::Shl => self.main.call_checked(CARDS, "shift_left", &args)?[0],
            BinaryOp::Sar => self.main.call_checked(CARDS, "shift_right", &args)?[0],
            _ => self.main.builder.binary(op, args[0], args[1]),
        };
        self.write_result(card, result);
        Ok(())
    }

    fn compare(&mut self, comparison: BinaryOp, left: &Operand, right: &Operand) -> Result<Value, Reported> {
        let (left, right) = (self.value(left)?, self.value(right)?);
        let args = [left.kind, left.value, right.kind, right.value];
        if matches!(comparison, BinaryOp::Eq | BinaryOp::Ne) {
            let equal = self.main.call(CARDS, "equal", &args)?[0];
            return Ok(self.main.builder.binary_int(comparison, equal, -1));
        }
        let numbers = self.main.call_checked(CARDS, "comparable", &args)?;
        Ok(self.main.builder.binary(comparison, numbers[0], numbers[1]))
    }

    fn indexed(&mut self, base: &Operand, index: &Operand) -> Result<(Array, Value), Reported> {
        let Cards::Indexed { array, count } = self.cards else { unreachable!("a program that indexes has an array") };
        let (base, index) = (self.number(base)?, self.number(index)?);
        let args = [self.main.builder.binary(BinaryOp::Add, base, index), self.main.builder.int(count as i32)];
        Ok((array, self.main.call_checked(CARDS, "in_range", &args)?[0]))
    }

    /// A stack's depth before and after.
    fn change_depth(&mut self, depth: Variable, change: &str) -> Result<(Value, Value), Reported> {
        let before = self.main.builder.read(depth);
        let after = self.main.call_checked(CARDS, change, &[before])?[0];
        self.main.builder.write(depth, after);
        Ok((before, after))
    }

    fn return_slot(&mut self, index: Value) -> Value {
        let offset = self.main.builder.binary_int(BinaryOp::Shl, index, 2);
        self.main.builder.binary(BinaryOp::Add, self.returns, offset)
    }
}
