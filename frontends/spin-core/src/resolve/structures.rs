//! The declarations of structures, and the types that name them. Members are packed in their order.

use std::rc::Rc;

use propfan_frontend::{BitField, Diagnostic, Member, NameMap, Structure, Type};
use propfan_ir::Width;

use super::Resolver;
use super::constant::{Evaluator, Stop, error};
use super::scope::{Symbol, defined_twice};
use crate::limits::{MEMBERS, STRUCTURES, VARIABLE_BYTES};
use crate::syntax::{Declaration, Expr, ExprKind, Name};

fn scalar_type(width: Width) -> Type {
    match width {
        Width::Long => Type::Long,
        _ => Type::Integer { bytes: width.bytes() as u8, signed: false },
    }
}

pub fn member<'s>(structure: &'s Structure, name: &Name) -> Result<&'s Member, Diagnostic> {
    structure.members.iter().find(|member| member.name.eq_ignore_ascii_case(&name.text)).ok_or_else(|| {
        Diagnostic::error(name.span, format!("the structure `{}` has no member `{}`", structure.name, name.text))
            .with_suggestion(&name.text, structure.members.iter().map(|member| &member.name))
    })
}

impl Evaluator<'_> {
    /// Whether it is the name of a structure, in this object or in a child.
    pub fn names_structure(&self, expr: &Expr) -> bool {
        match &expr.kind {
            ExprKind::Name(name) => matches!(self.scope.declared(name), Some(Symbol::Structure(_))),
            ExprKind::Member { base, name } if matches!(base.kind, ExprKind::Name(_)) => {
                matches!(&base.kind, ExprKind::Name(child) if matches!(self.scope.declared(child), Some(Symbol::Child(_))))
                    && self.child(base).map_or(true, |object| object.structures.get(&name.text).is_some())
            }
            _ => false,
        }
    }

    pub fn structure(&self, expr: &Expr) -> Result<Rc<Structure>, Stop> {
        match &expr.kind {
            ExprKind::Name(name) => match self.scope.lookup(name, expr.span)? {
                Symbol::Structure(index) => {
                    self.known(index)?;
                    self.scope.structures.get(&index).cloned().ok_or(Stop::Reported)
                }
                Symbol::Faulty => Err(Stop::Reported),
                symbol => error(expr.span, format!("`{name}` is {}, not a structure", symbol.description())),
            },
            ExprKind::Member { base, name } => {
                let object = self.child(base)?;
                object.structures.get(&name.text).cloned().ok_or_else(|| {
                    let error =
                        Diagnostic::error(name.span, format!("`{}` has no structure `{}`", object.name, name.text));
                    error.with_suggestion(&name.text, object.structures.names()).into()
                })
            }
            _ => error(expr.span, "expected the name of a structure here"),
        }
    }

    /// `None` for a plain byte, word or long.
    pub fn type_of(&self, declaration: &Declaration) -> Result<Option<Type>, Stop> {
        let structure =
            declaration.structure.as_ref().map(|name| self.structure(name)).transpose()?.map(Type::Structure);
        if matches!(&structure, Some(Type::Structure(it)) if !it.methods.is_empty() && !declaration.is_pointer) {
            return error(declaration.name.span, "an interface can only be pointed at: put `^` before its name");
        }
        let target = || structure.clone().unwrap_or(scalar_type(declaration.width.unwrap_or(Width::Long)));
        Ok(if declaration.is_pointer { Some(Type::Pointer(Box::new(target()))) } else { structure })
    }

    pub fn define_structure(
        &self,
        name: &Name,
        declarations: &[Declaration],
        same_as: Option<&Expr>,
    ) -> Result<Rc<Structure>, Stop> {
        if self.scope.structures.len() == STRUCTURES {
            return error(name.span, format!("an object may have at most {STRUCTURES} structures"));
        }
        if let Some(other) = same_as {
            return self.structure(other);
        }
        if let Some(surplus) = declarations.get(MEMBERS) {
            return error(surplus.name.span, format!("a structure may have at most {MEMBERS} members"));
        }
        // In Spin, whose words and longs are always aligned, so are a structure's.
        let is_aligned = self.scope.dialect.rules().aligned_variables;
        let (mut size, mut members, mut seen) = (0u32, Vec::new(), NameMap::default());
        for declaration in declarations {
            if let Some(first) = seen.insert(&declaration.name.text, declaration.name.span) {
                return Err(defined_twice(&declaration.name, first).into());
            }
            let mut member = self.define_member(declaration, size)?;
            if is_aligned {
                size =
                    size.next_multiple_of(if matches!(member.ty, Type::Structure(_)) { 4 } else { member.ty.bytes() });
                member.offset = size;
            }
            match member.ty.bytes().checked_mul(member.count).and_then(|bytes| bytes.checked_add(size)) {
                Some(grown @ ..=VARIABLE_BYTES) => size = grown,
                _ => return error(declaration.name.span, format!("`{}` is larger than hub memory", name.text)),
            }
            members.push(member);
        }
        let size =
            size.next_multiple_of(if is_aligned || self.scope.conventions.structures_fill_longs { 4 } else { 1 });
        Ok(Rc::new(Structure { name: name.text.clone(), size, members, methods: Vec::new() }))
    }

    fn define_member(&self, declaration: &Declaration, offset: u32) -> Result<Member, Stop> {
        let ty = self.type_of(declaration)?.unwrap_or(scalar_type(declaration.width.unwrap_or(Width::Long)));
        let count = declaration
            .count
            .as_ref()
            .map_or(Ok(1), |count| self.count(count, 1..=0x1_0000, "the size of an array"))?;
        let mut bit_fields = Vec::new();
        for (name, bits) in &declaration.bit_fields {
            if matches!(ty, Type::Structure(_)) {
                return error(name.span, "only a byte, a word or a long has bit fields");
            }
            let highest = self.count(&bits.first, 0..=8 * ty.bytes() - 1, "the number of a bit")?;
            let lowest =
                bits.last.as_ref().map_or(Ok(highest), |last| self.count(last, 0..=highest, "the lower bit"))?;
            bit_fields.push(BitField { name: name.text.clone(), highest, lowest });
        }
        Ok(Member { name: declaration.name.text.clone(), offset, ty, count, bit_fields })
    }

    /// The offset and the type of `structure.member[index].member`.
    pub fn offset_of(&self, path: &Expr) -> Result<(u32, Type), Stop> {
        match &path.kind {
            ExprKind::Member { base, name } if !self.names_structure(path) => match self.offset_of(base)? {
                (offset, Type::Structure(structure)) => {
                    let member = member(&structure, name)?;
                    Ok((offset.wrapping_add(member.offset), member.ty.clone()))
                }
                _ => error(base.span, "this is not a structure"),
            },
            ExprKind::Index { base, index } => {
                let (offset, ty) = self.offset_of(base)?;
                let index = self.count(&index.first, 0..=0xFFFF, "an index")?;
                Ok((offset.wrapping_add(index.wrapping_mul(ty.bytes())), ty))
            }
            _ => Ok((0, Type::Structure(self.structure(path)?))),
        }
    }
}

impl Resolver<'_> {
    pub(super) fn type_labels(&mut self, labels: &[(Name, Expr)]) {
        for (label, structure) in labels {
            if !Evaluator::new(&self.scope).names_structure(structure) {
                let second = &self.unit.source.text[structure.span.range()];
                let message =
                    format!("`{}` is not an instruction, and `{second}` is not one or a structure", label.text);
                self.host.report(Diagnostic::error(label.span.to(structure.span), message));
            } else if let Ok(structure) = self.evaluate(|evaluator| evaluator.structure(structure)) {
                self.scope.label_types.insert(&label.text, Type::Structure(structure));
            }
        }
    }
}
