//! Warnings for slips that assemble but cannot be meant.
//!
//! Real programs patch instructions and reuse code as variables, so a label that anything writes to is given the
//! benefit of the doubt.

use propfan_frontend::Diagnostic;
use propfan_ir::Chip;
use propfan_isa::{Effects, Flags, p1, p2};
use rustc_hash::FxHashSet;

use crate::Labels;
use crate::syntax::{Directive, Instruction, Line, Statement};

const COMPARISONS: [&str; 8] = ["cmp", "cmps", "cmpx", "cmpsx", "cmpr", "cmpm", "test", "testn"];

pub(crate) fn check<E>(chip: Chip, lines: &[Line<E>], labels: &Labels, has_debug: bool) -> Vec<Diagnostic> {
    let mut checker = Checker {
        chip,
        lines,
        labels,
        statement_line: vec![0; lines.len()],
        written: FxHashSet::default(),
        feeds_video: false,
    };
    let mut next = lines.len().saturating_sub(1);
    for (index, line) in lines.iter().enumerate().rev() {
        if !matches!(line.statement, Statement::Empty) {
            next = index;
        }
        checker.statement_line[index] = next;
    }
    checker.written = checker.instructions().filter_map(|(index, line)| checker.written_line(index, line)).collect();
    checker.feeds_video = chip == Chip::P1 && checker.instructions().any(|(_, line)| sets_up_video(line));
    let mut warnings: Vec<_> = (checker.instructions())
        .filter_map(|(index, line)| {
            (checker.missing_hash(index, line))
                .or_else(|| checker.number_as_register(index, line))
                .or_else(|| checker.idle_comparison(index, line))
        })
        .collect();
    warnings.extend(checker.data_after_res());
    warnings.extend(has_debug.then(|| checker.debug_beside_fifo()).flatten());
    warnings
}

struct Checker<'a, E> {
    chip: Chip,
    lines: &'a [Line<E>],
    labels: &'a Labels,
    /// For each line, the first from there on that has more than a label.
    statement_line: Vec<usize>,
    /// The lines that an instruction names as its destination.
    written: FxHashSet<usize>,
    /// The P1's video generator takes whatever operands are on the buses, so drivers hand it theirs in idle comparisons.
    feeds_video: bool,
}

fn sets_up_video<E>(instruction: &Instruction<E>) -> bool {
    let register = instruction.operands.first().and_then(|d| d.register_name()).and_then(p1::register::named);
    instruction.mnemonic == "waitvid" || matches!(register, Some(p1::register::VCFG | p1::register::VSCL))
}

impl<E> Checker<'_, E> {
    fn instruction(&self, index: usize) -> Option<&Instruction<E>> {
        match &self.lines.get(index)?.statement {
            Statement::Instruction(instruction) => Some(instruction),
            _ => None,
        }
    }

    fn instructions(&self) -> impl Iterator<Item = (usize, &Instruction<E>)> {
        (0..self.lines.len()).filter_map(|index| Some((index, self.instruction(index)?)))
    }

    fn effects(&self, instruction: &Instruction<E>) -> Effects {
        match self.chip {
            Chip::P1 => instruction.p1_opcode().map(|opcode| opcode.effects()),
            Chip::P2 => p2::Opcode::named(instruction.mnemonic).next().map(p2::Opcode::effects),
        }
        .unwrap_or(Effects::empty())
    }

    /// The line of the statement that `name` labels.
    fn labelled(&self, from: usize, name: &str) -> Option<usize> {
        Some(self.statement_line[self.labels.entries[self.labels.find(from, name)?].line])
    }

    fn written_line(&self, index: usize, instruction: &Instruction<E>) -> Option<usize> {
        let name = instruction.operands.first()?.register_name()?;
        self.labelled(index, name).filter(|_| self.effects(instruction).contains(Effects::WRITES_D))
    }

    /// Whether the instruction that runs may not be the one written.
    fn is_patched(&self, index: usize) -> bool {
        let alters_next = |before: &Instruction<E>| {
            let effects = self.effects(before);
            effects.contains(Effects::PREFIX) && !matches!(before.mnemonic, "setq" | "setq2" | "rep" | "skip" | "skipf")
        };
        let before = (0..index).rev().find(|&line| !matches!(self.lines[line].statement, Statement::Empty));
        before.and_then(|line| self.instruction(line)).is_some_and(alters_next) || self.written.contains(&index)
    }

    fn missing_hash(&self, index: usize, instruction: &Instruction<E>) -> Option<Diagnostic> {
        let operand = instruction.operands.last().filter(|_| self.effects(instruction).contains(Effects::BRANCH))?;
        let name = operand.register_name()?;
        let target = self.labelled(index, name)?;
        // On the P1 a jump through a `jmp` or a `ret` goes where that would.
        let holds_address = |code: &Instruction<E>| {
            code.mnemonic == "nop" || self.chip == Chip::P1 && matches!(code.mnemonic, "jmp" | "ret")
        };
        let is_indirect =
            matches!(instruction.mnemonic, "jmprel" | "execf") || holds_address(self.instruction(target)?);
        (!is_indirect && !self.written.contains(&target) && !self.is_patched(index)).then(|| {
            let message = format!("this branches to the address held in `{name}`, which is an instruction");
            Diagnostic::warning(operand.span(), message).with_hint(format!("write `#{name}` to branch to the label"))
        })
    }

    fn number_as_register(&self, index: usize, instruction: &Instruction<E>) -> Option<Diagnostic> {
        let [d, s, ..] = &instruction.operands[..] else { return None };
        // `cmp 0, 0 wz` is an idiom.
        let number = s.register_literal().filter(|_| d.register_literal().is_none())?;
        (!self.is_patched(index) && instruction.mnemonic != "modcz").then(|| {
            let warning = Diagnostic::warning(s.span(), format!("without `#`, this reads register {number}"));
            warning.with_hint(format!("write `#{number}` for the number, or `{number}-0` if the register is meant"))
        })
    }

    fn idle_comparison(&self, index: usize, instruction: &Instruction<E>) -> Option<Diagnostic> {
        let is_idle = instruction.effects.flags == Flags::NONE && instruction.effects.write_result != Some(true);
        (is_idle && !self.feeds_video && COMPARISONS.contains(&instruction.mnemonic) && !self.is_patched(index)).then(
            || {
                let message = format!("this `{}` writes no flag, so it has no effect", instruction.mnemonic);
                Diagnostic::warning(self.lines[index].span, message).with_hint("add `wc` or `wz`")
            },
        )
    }

    /// Hub data may follow `res`; only what is used through its cog address is in the wrong place.
    fn data_after_res(&self) -> Vec<Diagnostic> {
        let mut warnings = Vec::new();
        let (mut reserved, mut has_warned) = (None, false);
        for (index, line) in self.lines.iter().enumerate() {
            let entry = line.label().and_then(|label| self.labels.find(index, &label.name));
            let used = entry.map(|entry| &self.labels.entries[entry]).filter(|entry| entry.used_as_register.get());
            let has_contents = match &self.lines[self.statement_line[index]].statement {
                Statement::Data { items, .. } => !items.is_empty(),
                Statement::File(_) | Statement::Instruction(_) => true,
                _ => false,
            };
            match (&line.statement, used, reserved) {
                (Statement::Directive { directive: Directive::Reserve, .. }, ..) => reserved = Some(line.span),
                (Statement::Directive { directive: Directive::Org | Directive::OrgHub, .. }, ..) => {
                    (reserved, has_warned) = (None, false);
                }
                (_, Some(entry), Some(res)) if has_contents && !has_warned => {
                    has_warned = true;
                    let message =
                        format!("`{}` comes after `res`, so it is not loaded into its register", entry.label.name);
                    let warning = Diagnostic::warning(entry.label.span, message).with_label(res, "takes no hub memory");
                    warnings.push(warning.with_hint("put every `res` last"));
                }
                _ => {}
            }
        }
        warnings
    }

    fn debug_beside_fifo(&self) -> Option<Diagnostic> {
        let debug = self.lines.iter().find(|line| matches!(line.statement, Statement::Debug { .. }))?;
        let (fifo, _) =
            self.instructions().find(|(_, instruction)| self.effects(instruction).contains(Effects::FIFO))?;
        let warning = Diagnostic::warning(debug.span, "`debug` runs hub code, which takes over the FIFO");
        Some(warning.with_label(self.lines[fifo].span, "uses the FIFO").with_hint("start the FIFO again afterwards"))
    }
}
