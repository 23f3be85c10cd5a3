//! The DAT block and inline assembly: the assembler does the work, and asks here for the value of each expression.

use std::rc::Rc;

use propfan_frontend::{Conventions, Diagnostic, Entry, Host, NameMap, Reported, Span, method_name};
use propfan_ir::{Chip, Function, FunctionBuilder, GlobalId, Hardware, Width};
use propfan_pasm::{Block, Inline, Labels, Options, Placement, Variable};

use super::Resolver;
use super::constant::{Evaluator, Stop};
use super::scope::Scope;
use crate::Script;
use crate::syntax::{AssemblyLine, Expr, ExprKind, InlineAssembly, Origin};
use crate::tree::{self, Assembly, Base, Frame, Place};

struct AssemblyHost<'a> {
    scope: &'a Scope<'a>,
    host: &'a mut dyn Host,
    /// The assembler asks more than once, and a missing file is reported only the first time.
    files: NameMap<Vec<u8>>,
    frame: Option<&'a Frame>,
    /// Of the latest DEBUG statement.
    script: Option<Rc<dyn Script>>,
}

impl AssemblyHost<'_> {
    /// A failure that has been reported gives the default.
    fn attempt<T: Default>(
        &self,
        labels: Option<&Labels>,
        evaluate: impl FnOnce(&Evaluator) -> Result<T, Stop>,
    ) -> Result<T, Diagnostic> {
        match evaluate(&Evaluator { labels, frame: self.frame, ..Evaluator::new(self.scope) }) {
            Err(Stop::Error(error)) => Err(*error),
            other => Ok(other.unwrap_or_default()),
        }
    }
}

impl propfan_pasm::Host<Expr> for AssemblyHost<'_> {
    fn conventions(&self) -> &'static Conventions {
        self.host.conventions()
    }

    fn evaluate(&mut self, expression: &Expr, labels: &Labels) -> Result<u32, Diagnostic> {
        self.attempt(Some(labels), |evaluator| Ok(evaluator.number(expression)?.bits() as u32))
    }

    fn clock_mode(&self) -> u32 {
        let name = Expr::new(ExprKind::Name("clkmode_".into()), Span::default());
        self.attempt(None, |evaluator| evaluator.integer(&name)).unwrap_or(0) as u32
    }

    fn debug_record(&mut self, statement: &Expr, labels: &Labels) -> Result<Option<Vec<u8>>, Diagnostic> {
        let ExprKind::Debug(Some(debug)) = &statement.kind else { return Ok(None) };
        if !self.attempt(None, |evaluator| evaluator.is_debug_enabled(debug.channel.as_ref()))? {
            return Ok(None);
        }
        let scope = self.scope;
        let is_constant = |operand: &Expr| match &operand.kind {
            ExprKind::Name(name) => matches!(scope.declared(name), Some(super::Symbol::Constant(_))),
            kind => matches!(kind, ExprKind::Integer(_) | ExprKind::Character(_) | ExprKind::Member { .. }),
        };
        let evaluate = |operand| Ok((self.evaluate(operand, labels)?, is_constant(operand)));
        let operands: Result<Vec<_>, Diagnostic> = debug.operands.iter().map(evaluate).collect();
        self.script = Some(debug.script.clone());
        Ok(Some(debug.script.record(&operands?)))
    }

    fn debug_printer(&mut self) -> Result<Vec<u8>, Diagnostic> {
        Ok(self.script.as_ref().map(|script| script.printer(self.host)).unwrap_or_default())
    }

    fn file(&mut self, name: &str, span: Span) -> Result<Vec<u8>, Diagnostic> {
        if self.files.get(name).is_none() {
            self.files.insert(name, self.host.read_file(name, span).unwrap_or_default());
        }
        Ok(self.files.get(name).cloned().unwrap_or_default())
    }
}

impl Resolver<'_> {
    fn run_assembler<T>(
        &mut self,
        in_frame: bool,
        run: impl FnOnce(&mut AssemblyHost, &mut Vec<Diagnostic>) -> T,
    ) -> T {
        let mut diagnostics = Vec::new();
        let mut host = AssemblyHost {
            scope: &self.scope,
            host: self.host,
            files: NameMap::default(),
            frame: in_frame.then_some(&self.frame),
            script: None,
        };
        let result = run(&mut host, &mut diagnostics);
        diagnostics.into_iter().for_each(|diagnostic| self.host.report(diagnostic));
        result
    }

    /// Also gives the global that holds the DAT block.
    pub(super) fn assemble_data(&mut self, lines: &[AssemblyLine], options: Options) -> (GlobalId, Block) {
        let block = self.run_assembler(false, |host, errors| propfan_pasm::assemble(&options, lines, host, errors));
        if let Some(code) = lines.iter().find_map(AssemblyLine::instruction).filter(|_| options.chip != self.scope.chip)
        {
            self.refuse_p2_assembly(code);
        }
        let module = self.host.module();
        let global = block.install(&method_name(self.unit.source.stem(), "DAT"), module);
        module.globals[global].scanned = !self.unit.is_runtime;
        (self.scope.data, self.scope.data_offset) = (Some(global), options.base);
        self.scope.labels = Some(block.symbols.iter().map(|symbol| (&symbol.name, symbol.clone())).collect());
        (global, block)
    }

    /// What a P1 program that is assembly alone begins with, since the ROM cannot start that itself.
    pub(super) fn launcher(&mut self, data: GlobalId) -> Entry {
        let mut builder = FunctionBuilder::new(Function::new(method_name(self.unit.source.stem(), "launch"), 1, 0));
        let (zero, code) = (builder.int(0), builder.global_address(data, 0));
        builder.hardware(Hardware::CogInit, &[zero, code, zero]);
        builder.ret(&[]);
        Entry::Method(self.host.module().functions.push(builder.finish()))
    }

    fn refuse_p2_assembly(&mut self, span: Span) -> Reported {
        self.host.fail(Diagnostic::error(span, "P2 assembly cannot run on the P1"))
    }

    pub(super) fn inline_assembly(&mut self, source: &InlineAssembly, span: Span) -> Result<Assembly, Reported> {
        let (inline, offsets) = match &source.origin {
            Origin::Free => self.assembly_by_names(None, &source.lines)?,
            _ if self.scope.chip == Chip::P1 => return Err(self.refuse_p2_assembly(span)),
            Origin::Hub => self.placed_assembly(Placement::Hub, &source.lines)?,
            Origin::Cog(addresses) => {
                let register =
                    |it: &Evaluator, address| it.count(address, 0..=Placement::LIMIT, "a register of inline code");
                let (start, limit) =
                    match self.each(addresses, |this, address| this.evaluate(|it| register(it, address)))?[..] {
                        [] => (0, Placement::LIMIT),
                        [start] => (start, Placement::LIMIT),
                        [start, limit] => (start, limit),
                        _ => return self.error(span, "`org` takes at most a first register and a limit"),
                    };
                self.placed_assembly(Placement::Cog { start, limit }, &source.lines)?
            }
        };
        let place = |offset| Place::new(Base::Frame { offset }, Width::Long, Span::default());
        let variables: Vec<Place> = offsets.into_iter().map(place).collect();
        self.frame.in_memory |= variables.iter().any(|place| place.cell(&self.frame).is_none());
        Ok(Assembly {
            code: inline.install(&method_name(self.unit.source.stem(), "asm"), self.host.module()),
            variables,
        })
    }

    /// Also gives the offsets in the frame of the code's variables, as the next does.
    fn placed_assembly(
        &mut self,
        placement: Placement,
        lines: &[AssemblyLine],
    ) -> Result<(Inline, Vec<u32>), Reported> {
        let may_go_by_names = self.host.conventions().inline_names_any_local && !self.frame.variables.is_empty();
        let inline = self.run_assembler(true, |host, errors| {
            let inline = propfan_pasm::assemble_placed(placement, lines, &[], host, errors);
            errors.retain(|_| inline.is_some() || !may_go_by_names);
            inline
        });
        if inline.is_none() && may_go_by_names {
            return self.assembly_by_names(Some(placement), lines);
        }
        let inline = inline.ok_or(Reported)?;
        let offsets = (0..self.frame.size).step_by(4).take(inline.variables.len()).collect();
        Ok((inline, offsets))
    }

    /// The variables get registers as they are named, wherever they lie in the frame.
    fn assembly_by_names(
        &mut self,
        placement: Option<Placement>,
        lines: &[AssemblyLine],
    ) -> Result<(Inline, Vec<u32>), Reported> {
        let mut locals: Vec<(String, u32, usize)> = Vec::new();
        for (name, &(symbol, _)) in self.scope.locals.iter() {
            if let super::Symbol::Local(index) = symbol
                && let tree::Variable { width: Width::Long, offset, count: count @ 1.., .. } =
                    self.frame.variables[index]
            {
                locals.push((name.into(), offset, count as usize));
            }
        }
        let variables: Vec<_> = locals.iter().map(|(name, _, longs)| Variable { name, longs: *longs }).collect();
        let chip = self.scope.chip;
        let inline = self.run_assembler(false, |host, errors| match placement {
            Some(placement) => propfan_pasm::assemble_placed(placement, lines, &variables, host, errors),
            None => propfan_pasm::assemble_inline(chip, lines, &variables, host, errors),
        });
        let inline = inline.ok_or(Reported)?;
        let offsets = inline.variables.iter().flat_map(|&(index, longs)| (locals[index].1..).step_by(4).take(longs));
        let offsets = offsets.collect();
        Ok((inline, offsets))
    }
}
