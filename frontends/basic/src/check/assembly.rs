//! `asm` inside routines, and `shared asm`, which is the file's DAT block.

use propfan_frontend::{Conventions, Diagnostic, Span};
use propfan_ir::Op;
use propfan_pasm::{Labels, Options, Token, Variable};

use super::declarations::declared_twice;
use super::{Checked, Checker, Failure, fail};
use crate::code::{Code, Step};
use crate::symbols::{Place, Site, Symbol, Value};
use crate::syntax::ast::{AssemblyLine, Declaration, Expr, ExprKind, Name, Unary};
use crate::types::Type;

impl propfan_pasm::Host<Expr> for Checker<'_> {
    fn conventions(&self) -> &'static Conventions {
        self.dialect.conventions
    }

    fn evaluate(&mut self, expr: &Expr, labels: &Labels) -> Result<u32, Diagnostic> {
        let numbers = self.with_labels(expr, labels);
        let number = self.value(&numbers).and_then(|value| match self.convert(value, &Type::Any, expr.span)? {
            Code::Int(number) => Ok(number as u32),
            _ => fail(expr.span, "assembly can use only constants, labels, registers and local variables"),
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

impl Checker<'_> {
    /// Puts numbers in place of the names that the assembler knows, of fixed addresses, and of characters.
    fn with_labels(&mut self, expr: &Expr, labels: &Labels) -> Expr {
        let number = match &expr.kind {
            ExprKind::Name(name) if &*name.key == "$" => Some(labels.here()),
            ExprKind::Name(name) => labels.value(&name.text),
            ExprKind::Unary(op @ (Unary::Address | Unary::AbsoluteAddress), operand) => {
                let own = operand.as_name().and_then(|name| match op {
                    Unary::Address => labels.offset(&name.text),
                    _ => labels.absolute(&name.text),
                });
                own.or_else(|| match self.address_of(operand).ok()?.code {
                    Code::Global(global, offset) => Some(labels.global_address(global, offset as u32)),
                    _ => None,
                })
            }
            ExprKind::Text(text) if text.len() == 1 => Some(text[0].into()),
            _ => None,
        };
        let mut inner = |part: &Expr| Box::new(self.with_labels(part, labels));
        let kind = match (number, &expr.kind) {
            (Some(number), _) => ExprKind::Integer(number.into()),
            (_, ExprKind::Unary(op, operand)) => ExprKind::Unary(*op, inner(operand)),
            (_, ExprKind::Binary(op, left, right)) => ExprKind::Binary(*op, inner(left), inner(right)),
            (_, kind) => kind.clone(),
        };
        Expr { kind, span: expr.span }
    }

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
        propfan_pasm::qualify_labels(&mut lines);
        let (class, mut diagnostics) = (self.scope.class.clone(), Vec::new());
        let options = Options { chip: self.dialect.chip, base: 0, standalone: false };
        let block = propfan_pasm::assemble(&options, &lines, self, &mut diagnostics);
        diagnostics.into_iter().for_each(|diagnostic| self.report(diagnostic));
        let global = block.install(&format!("{}.dat", class.name), self.host.module());
        self.host.module().globals[global].scanned = true;
        self.label_blocks.push(global);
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
                let jump = propfan_pasm::parse_line(self.dialect.chip, self.dialect.conventions, &tokens, &mut |_| {
                    Ok(vec![Expr::name(name.clone())])
                })?;
                outcome = outcome.and_then(|()| self.assemble(&[&[jump], lines].concat(), false));
            }
        }
        self.emit(Step::Label(done));
        outcome
    }

    fn assemble(&mut self, lines: &[AssemblyLine], warns: bool) -> Checked<()> {
        let variables = self.assembly_variables();
        let names: Vec<_> = (variables.iter())
            .map(|(name, place)| Variable { name: &name.key, longs: place.ty.size().div_ceil(4) as usize })
            .collect();
        let mut diagnostics = Vec::new();
        let inline = propfan_pasm::assemble_inline(self.dialect.chip, lines, &names, self, &mut diagnostics);
        diagnostics
            .into_iter()
            .filter(|diagnostic| warns || diagnostic.is_error())
            .for_each(|diagnostic| self.report(diagnostic));
        let inline = inline.ok_or(Failure::Reported)?;
        let name = format!("{}.asm", self.frame().name);
        let op = Op::Assembly(inline.install(&name, self.host.module()));
        let (mut longs, mut copies) = (Vec::new(), Vec::new());
        for &(index, count) in &inline.variables {
            let (name, mut place) = variables[index].clone();
            if place.ty.is_wide() {
                // Only in memory do its halves have places of their own.
                let copy = Place::new(Site::Memory(self.local_block(&place.ty, false)), place.ty.clone());
                let value = self.read(place.clone())?;
                self.assign(copy.clone(), value, name.span)?;
                copies.push((std::mem::replace(&mut place, copy.clone()), copy, name.span));
            }
            match &place.site {
                Site::Memory(start) if place.ty.is_wide() || place.ty.is_aggregate() => {
                    let long = |at| Place::new(Site::Memory(start.clone().plus(4 * at as i32)), Type::Any);
                    longs.extend((0..count).map(|at| (long(at), name.span)));
                }
                _ => longs.push((place, name.span)),
            }
        }
        let before = longs.iter().map(|(place, _)| Ok(self.read(place.clone())?.code)).collect::<Checked<Vec<_>>>()?;
        let after: Vec<_> = longs.iter().map(|_| self.temporary()).collect();
        self.emit(Step::Do(Code::Set(after.clone(), Code::op(op, before, after.len()).into())));
        for ((mut place, span), local) in longs.into_iter().zip(after) {
            // The bits come back as they are, except that a narrow variable stays narrow.
            if place.ty.size() == 4 {
                place.ty = Type::INTEGER;
            }
            self.assign(place, Value::integer(Code::Get(local)), span)?;
        }
        for (place, copy, span) in copies {
            let value = self.read(copy)?;
            self.assign(place, value, span)?;
        }
        Ok(())
    }

    /// The `register` variables, the function's result and the locals. Of two with one name, the later counts.
    fn assembly_variables(&mut self) -> Vec<(Name, Place)> {
        let mut variables = Vec::new();
        for (name, symbol) in self.scope.class.members() {
            if let Symbol::Variable(place @ Place { site: Site::Cog(_), .. }) = symbol {
                variables.push((name, place));
            }
        }
        let frame = self.frame();
        if let Some([result @ Place { site: Site::Local(_), .. }]) = frame.results.as_deref() {
            variables.push((frame.name.clone(), result.clone()));
        }
        for local in frame.locals.values() {
            if let Symbol::Variable(place) = &local.symbol
                && matches!(place.site, Site::Local(_) | Site::Cog(_) | Site::Memory(Code::AddressOf(_)))
            {
                variables.push((local.name.clone(), place.clone()));
            }
        }
        variables
    }
}
