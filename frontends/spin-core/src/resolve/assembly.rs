//! The DAT block and inline assembly: the assembler does the work, and asks here for the value of each expression.

use propfan_frontend::{Diagnostic, Host, NameMap, Reported, Span, method_name};
use propfan_ir::{GlobalId, Width};
use propfan_pasm::{Labels, Options, Symbol};

use super::Resolver;
use super::constant::{Evaluator, Stop};
use super::scope::Scope;
use crate::syntax::{AssemblyLine, Expr};
use crate::tree::{Assembly, Base, Place};

struct AssemblyHost<'a> {
    scope: &'a Scope<'a>,
    host: &'a mut dyn Host,
    /// The assembler asks more than once, and a missing file is reported only the first time.
    files: NameMap<Vec<u8>>,
}

impl propfan_pasm::Host<Expr> for AssemblyHost<'_> {
    fn evaluate(&mut self, expression: &Expr, labels: &Labels) -> Result<u32, Diagnostic> {
        match (Evaluator { scope: self.scope, labels: Some(labels) }).number(expression) {
            Ok(number) => Ok(number.bits() as u32),
            Err(Stop::Error(error)) => Err(*error),
            Err(Stop::Reported | Stop::Needs(_)) => Ok(0),
        }
    }

    fn file(&mut self, name: &str, span: Span) -> Result<Vec<u8>, Diagnostic> {
        if self.files.get(name).is_none() {
            self.files.insert(name, self.host.read_file(name, span).unwrap_or_default());
        }
        Ok(self.files.get(name).cloned().unwrap_or_default())
    }
}

impl Resolver<'_> {
    fn run_assembler<T>(&mut self, run: impl FnOnce(&mut AssemblyHost, &mut Vec<Diagnostic>) -> T) -> T {
        let mut diagnostics = Vec::new();
        let mut host = AssemblyHost { scope: &self.scope, host: self.host, files: NameMap::default() };
        let result = run(&mut host, &mut diagnostics);
        diagnostics.into_iter().for_each(|diagnostic| self.host.report(diagnostic));
        result
    }

    /// Gives the global that holds the DAT block, and its bytes.
    pub(super) fn assemble_data(&mut self, lines: &[AssemblyLine], data_offset: u32) -> (GlobalId, Vec<u8>) {
        let options = Options { chip: self.scope.chip, base: data_offset, standalone: false };
        let block = self.run_assembler(|host, diagnostics| propfan_pasm::assemble(&options, lines, host, diagnostics));
        let module = self.host.module();
        let global = block.install(&method_name(self.unit.source.stem(), "DAT"), module);
        module.globals[global].scanned = !self.unit.is_runtime;
        self.scope.data_offset = data_offset;
        self.scope.labels =
            Some(block.symbols.into_iter().map(|symbol: Symbol| (symbol.name.clone(), symbol)).collect());
        (global, block.bytes)
    }

    pub(super) fn inline_assembly(&mut self, lines: &[AssemblyLine]) -> Result<Assembly, Reported> {
        let mut names: Vec<(String, u32)> = Vec::new();
        for (name, &(symbol, _)) in self.scope.locals.iter() {
            if let super::Symbol::Local(index) = symbol
                && self.frame.variables[index].width == Width::Long
                && self.frame.variables[index].count > 0
            {
                names.push((name.into(), self.frame.variables[index].offset));
            }
        }
        let (chip, spellings) = (self.scope.chip, names.iter().map(|(name, _)| name.as_str()).collect::<Vec<_>>());
        let inline = self
            .run_assembler(|host, diagnostics| {
                propfan_pasm::assemble_inline(chip, lines, &spellings, host, diagnostics)
            })
            .ok_or(Reported)?;
        let place = |&index: &usize| Place::new(Base::Frame { offset: names[index].1 }, Width::Long, Span::default());
        let variables: Vec<Place> = inline.variables.iter().map(place).collect();
        Ok(Assembly {
            code: inline.install(&method_name(self.unit.source.stem(), "asm"), self.host.module()),
            variables,
        })
    }
}
