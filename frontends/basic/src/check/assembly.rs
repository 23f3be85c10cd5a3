//! `asm` inside routines, and `shared asm`, which is the file's DAT block.

use propfan_frontend::{Diagnostic, Span};
use propfan_ir::Op;
use propfan_pasm::{Labels, Options, Token};

use super::declarations::declared_twice;
use super::{Checked, Checker, Failure, fail};
use crate::code::{Code, LocalId, Step};
use crate::symbols::{Place, Site, Symbol, Value};
use crate::syntax::ast::{AssemblyLine, Declaration, Expr, ExprKind, Name, Unary};
use crate::types::Type;

impl propfan_pasm::Host<Expr> for Checker<'_> {
    fn evaluate(&mut self, expr: &Expr, labels: &Labels) -> Result<u32, Diagnostic> {
        let number = self.value(&with_labels(expr, labels)).and_then(|value| {
            match self.convert(value, &Type::Any, expr.span)? {
                Code::Int(number) => Ok(number as u32),
                _ => fail(
                    expr.span,
                    "assembly can use only constants, labels, registers and local variables of up to 32 bits",
                ),
            }
        });
        number.map_err(|failure| match failure {
            Failure::New(error) => *error,
            Failure::Reported => Diagnostic::error(expr.span, "this has no value, because of an earlier error"),
        })
    }

    fn file(&mut self, name: &str, span: Span) -> Result<Vec<u8>, Diagnostic> {
        // The reason has been reported, and the build fails.
        Ok(self.host.read_file(name, span).unwrap_or_default())
    }
}

/// Puts numbers in place of the names that the assembler knows, and of characters.
fn with_labels(expr: &Expr, labels: &Labels) -> Expr {
    let number = match &expr.kind {
        ExprKind::Name(name) if &*name.key == "$" => Some(labels.here()),
        ExprKind::Name(name) => labels.value(&name.text),
        ExprKind::Unary(Unary::Address, label) => label.as_name().and_then(|name| labels.offset(&name.text)),
        ExprKind::Unary(Unary::AbsoluteAddress, label) => label.as_name().and_then(|name| labels.absolute(&name.text)),
        ExprKind::Text(text) if text.len() == 1 => Some(text[0].into()),
        _ => None,
    };
    let inner = |part: &Expr| Box::new(with_labels(part, labels));
    let kind = match (number, &expr.kind) {
        (Some(number), _) => ExprKind::Integer(number.into()),
        (_, ExprKind::Unary(op, operand)) => ExprKind::Unary(*op, inner(operand)),
        (_, ExprKind::Binary(op, left, right)) => ExprKind::Binary(*op, inner(left), inner(right)),
        (_, kind) => kind.clone(),
    };
    Expr { kind, span: expr.span }
}

impl Checker<'_> {
    /// Assembles all the shared blocks as one. Their labels become variables of the file.
    pub(super) fn shared_assembly(&mut self, declarations: &[(&Declaration, Span)]) {
        let mut lines = Vec::new();
        for (declaration, _) in declarations {
            if let Declaration::SharedAssembly(more) = declaration {
                lines.extend_from_slice(more);
            }
        }
        if lines.is_empty() {
            return;
        }
        let (class, mut diagnostics) = (self.scope.class.clone(), Vec::new());
        let options = Options { chip: self.dialect.chip, base: 0, standalone: false };
        let block = propfan_pasm::assemble(&options, &lines, self, &mut diagnostics);
        diagnostics.into_iter().for_each(|diagnostic| self.report(diagnostic));
        let global = block.install(&format!("{}.dat", class.name), self.host.module());
        self.host.module().globals[global].scanned = true;
        for symbol in block.symbols.iter().filter(|symbol| !symbol.is_reserved_space) {
            let (name, bytes) = (Name::new(&symbol.name, symbol.span), symbol.size.bytes() as u8);
            let place = Place::new(
                Site::Memory(Code::Global(global, symbol.offset as i32)),
                Type::Integer { bytes, signed: bytes == 4 },
            );
            match class.get(&name.key) {
                Some((first, _)) => self.report(declared_twice(&name, first.span)),
                None => class.set(&name, Symbol::Variable(place)),
            }
        }
        self.dat = block.bytes;
    }

    /// A `goto` to a label of the block runs a copy of it that begins with a jump there.
    pub(super) fn inline_assembly(&mut self, lines: &[AssemblyLine]) -> Checked<()> {
        let done = self.new_label();
        let mut outcome = self.assemble(lines, true);
        for label in lines.iter().filter_map(AssemblyLine::label) {
            let name = Name::new(&label.name, label.span);
            if self.frame().jump_targets.contains(&name.key) {
                self.emit(Step::Jump(done));
                self.define_label(&name)?;
                let tokens = ["jmp", "#", &label.name].map(|text| Token { text, span: label.span });
                let jump =
                    propfan_pasm::parse_line(self.dialect.chip, &tokens, &mut |_| Ok(vec![Expr::name(name.clone())]))?;
                outcome = outcome.and_then(|()| self.assemble(&[&[jump], lines].concat(), false));
            }
        }
        self.emit(Step::Label(done));
        outcome
    }

    fn assemble(&mut self, lines: &[AssemblyLine], warns: bool) -> Checked<()> {
        let variables = self.assembly_variables();
        let names: Vec<&str> = variables.iter().map(|(name, ..)| &*name.key).collect();
        let mut diagnostics = Vec::new();
        let inline = propfan_pasm::assemble_inline(self.dialect.chip, lines, &names, self, &mut diagnostics);
        diagnostics
            .into_iter()
            .filter(|diagnostic| warns || diagnostic.is_error())
            .for_each(|diagnostic| self.report(diagnostic));
        let inline = inline.ok_or(Failure::Reported)?;
        let name = format!("{}.asm", self.frame().name);
        let op = Op::Assembly(inline.install(&name, self.host.module()));
        let used: Vec<_> = inline.variables.iter().map(|&index| &variables[index]).collect();
        let locals: Vec<LocalId> = used.iter().map(|(_, local, _)| *local).collect();
        let run = Code::op(op, locals.iter().copied().map(Code::Get).collect::<Vec<_>>(), locals.len());
        self.emit(Step::Do(Code::Set(locals, run.into())));
        for (name, local, ty) in used.into_iter().filter(|(.., ty)| ty.size() < 4) {
            self.assign(Place::new(Site::Local(*local), ty.clone()), Value::integer(Code::Get(*local)), name.span)?;
        }
        Ok(())
    }

    /// The locals that fit a register, and the function's result. Of two with one name, the later counts.
    fn assembly_variables(&mut self) -> Vec<(Name, LocalId, Type)> {
        let frame = self.frame();
        let result =
            frame.results.iter().filter(|results| results.len() == 1).flatten().map(|place| (&frame.name, place));
        let locals = frame.locals.values().filter_map(|local| match &local.symbol {
            Symbol::Variable(place) => Some((&local.name, place)),
            _ => None,
        });
        let in_register = |(name, place): (&Name, &Place)| match place.site {
            Site::Local(local) if !place.ty.is_wide() => Some((name.clone(), local, place.ty.clone())),
            _ => None,
        };
        result.chain(locals).filter_map(in_register).collect()
    }
}
