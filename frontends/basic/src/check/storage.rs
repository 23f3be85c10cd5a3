//! Finds each variable a home, and gives it its first value.

use propfan_frontend::Span;
use propfan_ir::{CogVariableData, Global, GlobalId, Relocation, RelocationTarget};

use super::type_names::SIZE_LIMIT;
use super::{Checked, Checker, Scope, fail, fail_with_hint};
use crate::code::{Code, Local, LocalId, Scalar, Shape};
use crate::symbols::{Bits, Place, Site, Symbol, Value};
use crate::syntax::ast::{ClassKind, Declarator, Expr, ExprKind, Storage};
use crate::types::Type;

/// The first value of a global. It waits until all is declared, since it may hold any address, even its own.
pub struct Initialiser {
    global: GlobalId,
    offset: u32,
    ty: Type,
    value: Expr,
    scope: Scope,
}

/// One value of an initialiser, with its offset and type.
pub type Item<'a> = (u32, Type, &'a Expr);

/// Whether a variable's first value is in the image. Otherwise its `dim` assigns it.
pub fn is_preset(storage: Storage, declarator: &Declarator, is_local: bool) -> bool {
    let is_list = matches!(declarator.value, Some(Expr { kind: ExprKind::List(_), .. }));
    storage == Storage::Shared || (is_list && !is_local)
}

/// The characters of a string that gives an array of bytes its first values.
pub fn characters_for<'a>(ty: &Type, value: &'a Expr) -> Checked<Option<&'a [u8]>> {
    match (ty, &value.kind) {
        (Type::Array { count, .. }, ExprKind::Text(text)) if ty.is_text() => match text.len() <= *count as usize {
            true => Ok(Some(text)),
            false => fail(value.span, format!("this string is too long for `{ty}`")),
        },
        _ => Ok(None),
    }
}

fn holds_long_integers(ty: &Type) -> bool {
    match ty {
        Type::Array { element, .. } => holds_long_integers(element),
        _ => matches!(ty, Type::Integer { bytes: 4.., .. } | Type::Class(_)),
    }
}

impl Checker<'_> {
    pub(super) fn variable(&mut self, storage: Storage, declarator: &Declarator) -> Checked<Place> {
        let (ty, read_only) = self.declared_type(declarator, false)?;
        let name = &declarator.name;
        self.sized(&ty, name.span)?;
        let is_local = !self.frames.is_empty();
        let site = match storage {
            Storage::Default if !is_local && !self.scope.class.is_static => self.field(&ty, declarator)?,
            _ if declarator.bits.is_some() => return fail(name.span, "only a member of a class can be a bit field"),
            Storage::Default if is_local => self.local_site(&ty),
            Storage::Register if ty.longs() > 1 || ty.is_aggregate() || declarator.value.is_some() => {
                return fail(name.span, "a `register` variable holds 32 bits at most, and cannot be initialised");
            }
            Storage::Register => {
                Site::Cog(self.host.module().cog_variables.push(CogVariableData { name: name.to_string(), initial: 0 }))
            }
            Storage::Default | Storage::Shared => {
                let among = if is_local { None } else { self.place_among_neighbours(storage, name, &ty)? };
                let (global, offset) = among.unwrap_or_else(|| (self.global(&name.text, &ty), 0));
                let preset = declarator.value.as_ref().filter(|_| is_preset(storage, declarator, is_local));
                match preset {
                    Some(value) if is_local => self.initialise_global(global, offset, &ty, value)?,
                    Some(value) => {
                        self.initialisers.push(Initialiser {
                            global,
                            offset,
                            ty: ty.clone(),
                            value: value.clone(),
                            scope: self.scope.clone(),
                        });
                    }
                    None => {}
                }
                Site::Memory(Code::Global(global, offset as i32))
            }
        };
        Ok(Place { site, ty, read_only })
    }

    pub(super) fn global(&mut self, name: &str, ty: &Type) -> GlobalId {
        let global = Global::zeroed(format!("{}.{name}", self.scope.class.name), ty.size());
        let global = self.host.module().globals.push(global);
        self.note_contents(global, ty);
        global
    }

    /// Tells the collector that `global` holds a variable of this type.
    pub(super) fn note_contents(&mut self, global: GlobalId, ty: &Type) {
        self.host.module().globals[global].scanned |= ty.holds_pointers();
        self.integer_globals.extend(holds_long_integers(ty).then_some(global));
    }

    pub(super) fn scan_hidden_pointers(&mut self) {
        let hides_pointers = self.file_class.settings.borrow().hides_pointers && !self.unit.is_runtime;
        for &global in &self.integer_globals {
            self.host.module().globals[global].scanned |= hides_pointers;
        }
    }

    /// Notes a conversion after which only an integer may point to a block of the heap.
    pub(super) fn note_conversion(&mut self, value: &Value, to: &Type) {
        let is_pointer = value.ty.is_address() || value.ty == Type::Any;
        self.file_class.settings.borrow_mut().hides_pointers |=
            is_pointer && !value.code.is_constant() && to.is_number() && holds_long_integers(to);
    }

    fn field(&mut self, ty: &Type, declarator: &Declarator) -> Checked<Site> {
        let (class, name) = (&self.scope.class, &declarator.name);
        if let Some(value) = &declarator.value {
            let message = format!("`{name}` belongs to each instance, so it starts as zero");
            return fail_with_hint(value.span, message, "assign it in a routine, or declare it with `dim shared`");
        }
        let width = match (declarator.bits, ty) {
            (None, _) => None,
            (Some(width @ 1..=32), Type::Integer { bytes: ..=4, .. }) => Some(width as u32),
            _ => return fail(name.span, "a bit field is an integer of 1 to 32 bits"),
        };
        let mut layout = class.layout.borrow_mut();
        let (start, taken) = if class.kind == ClassKind::Union { (0, 0) } else { (layout.end, layout.bits_taken) };
        let (offset, size, shift) = match width {
            Some(width) if taken > 0 && taken + width <= 32 => (start - 4, 4, taken),
            Some(_) => (start.next_multiple_of(4), 4, 0),
            None => (start.next_multiple_of(ty.alignment()), ty.size(), 0),
        };
        if offset + size > SIZE_LIMIT {
            return fail(name.span, format!("`{}` is far too large for a Propeller's memory", class.name));
        }
        layout.end = layout.end.max(offset + size);
        layout.bits_taken = width.map_or(0, |width| shift + width);
        layout.holds_pointers |= ty.holds_pointers();
        Ok(Site::Field { object: Code::This, offset, bits: width.map(|width| Bits { shift, width }) })
    }

    pub(super) fn local(&mut self, shape: Shape) -> LocalId {
        self.nest.locals.push(Local { owner: self.frames.last().map_or(0, |frame| frame.body), shape });
        LocalId(self.nest.locals.len() - 1)
    }

    pub(super) fn temporary(&mut self) -> LocalId {
        self.local(Shape::Scalar(Scalar::LONG))
    }

    /// The address of room in the frame for an array or class whose size is known.
    pub(super) fn local_block(&mut self, ty: &Type, zeroed: bool) -> Code {
        Code::AddressOf(self.local(Shape::Block { size: ty.size(), zeroed }))
    }

    pub(super) fn local_site(&mut self, ty: &Type) -> Site {
        if ty.is_aggregate() {
            // The runtime fills its buffers before it reads them.
            Site::Memory(self.local_block(ty, !self.unit.is_runtime))
        } else {
            Site::Local(self.local(Shape::Scalar(ty.scalar())))
        }
    }

    /// Pairs the values of an initialiser with the parts of a variable. Inner braces are optional.
    pub(super) fn initialiser_items<'e>(&mut self, ty: &Type, value: &'e Expr) -> Checked<Vec<Item<'e>>> {
        let mut items = Vec::new();
        self.match_items(ty, 0, &mut std::slice::from_ref(value), &mut items)?;
        Ok(items)
    }

    fn match_items<'e>(
        &mut self,
        ty: &Type,
        offset: u32,
        values: &mut &'e [Expr],
        items: &mut Vec<Item<'e>>,
    ) -> Checked<()> {
        let Some((value, rest)) = values.split_first() else { return Ok(()) };
        match &value.kind {
            ExprKind::List(inner) => {
                let mut inner = inner.as_slice();
                self.match_parts(ty, offset, &mut inner, items)?;
                if let Some(extra) = inner.first() {
                    let first = if let Type::Array { first, .. } = ty { *first } else { 0 };
                    return Err(self.below_base(extra.span, format!("these are too many values for `{ty}`"), first));
                }
            }
            _ if ty.is_aggregate() && characters_for(ty, value)?.is_none() => {
                return self.deeper(value.span, |checker| checker.match_parts(ty, offset, values, items));
            }
            _ => items.push((offset, ty.clone(), value)),
        }
        *values = rest;
        Ok(())
    }

    fn match_parts<'e>(
        &mut self,
        ty: &Type,
        offset: u32,
        values: &mut &'e [Expr],
        items: &mut Vec<Item<'e>>,
    ) -> Checked<()> {
        match ty {
            Type::Array { element, count, .. } => {
                for index in 0..*count {
                    if values.is_empty() {
                        break;
                    }
                    self.match_items(element, offset + index * element.size(), values, items)?;
                }
            }
            Type::Class(class) => {
                for (name, symbol) in class.members() {
                    match symbol {
                        Symbol::Variable(Place { site: Site::Field { offset: inner, bits: None, .. }, ty, .. }) => {
                            self.match_items(&ty, offset + inner, values, items)?;
                        }
                        Symbol::Variable(Place { site: Site::Field { .. }, .. }) if !values.is_empty() => {
                            return fail(values[0].span, format!("the bit field `{name}` cannot be initialised"));
                        }
                        _ => {}
                    }
                }
            }
            _ => self.match_items(ty, offset, values, items)?,
        }
        Ok(())
    }

    pub(super) fn initialise_globals(&mut self) {
        for Initialiser { global, offset, ty, value, scope } in std::mem::take(&mut self.initialisers) {
            let outcome = self.within(scope, |checker| checker.initialise_global(global, offset, &ty, &value));
            self.attempt(outcome);
        }
    }

    fn initialise_global(&mut self, global: GlobalId, start: u32, ty: &Type, value: &Expr) -> Checked<()> {
        for (offset, ty, value) in self.initialiser_items(ty, value)? {
            if let Some(bytes) = characters_for(&ty, value)? {
                for (at, &byte) in (start + offset..).zip(bytes) {
                    self.preset(global, at, 1, &Code::Int(byte.into()), value.span)?;
                }
                continue;
            }
            let code = self.constant_of_type(value, &ty)?;
            self.preset(global, start + offset, ty.size(), &code, value.span)?;
        }
        Ok(())
    }

    pub(super) fn constant_in_memory(&mut self, code: &Code, ty: &Type, span: Span) -> Checked<GlobalId> {
        let global = self.global("constant", ty);
        self.preset(global, 0, ty.size(), code, span)?;
        Ok(global)
    }

    fn preset(&mut self, global: GlobalId, offset: u32, size: u32, code: &Code, span: Span) -> Checked<()> {
        let address = |target, addend| Relocation::long(offset, RelocationTarget::Global(target), addend);
        let (number, relocations) = match code {
            Code::Int(number) => (i64::from(*number), Vec::new()),
            Code::Global(target, addend) => (0, vec![address(*target, *addend)]),
            Code::Text(text) => (0, vec![address(self.literals.global(self.host.module(), text), 0)]),
            Code::Method(function, instance) => {
                let instance = match **instance {
                    Code::Global(target, addend) => Some(Relocation { bits: 20, ..address(target, addend) }),
                    _ => None,
                };
                let number = Relocation::long(offset, RelocationTarget::Function(*function), 0);
                (0, instance.into_iter().chain([Relocation { position: 20, bits: 12, ..number }]).collect())
            }
            _ => (code.as_wide().map_or_else(|| fail(span, "this is not a constant"), Ok)?, Vec::new()),
        };
        if number != 0 || !relocations.is_empty() {
            let data = &mut self.host.module().globals[global];
            let (start, end) = (offset as usize, (offset + size) as usize);
            data.bytes.resize(data.bytes.len().max(end), 0);
            data.bytes[start..end].copy_from_slice(&number.to_le_bytes()[..end - start]);
            data.relocations.extend(relocations);
        }
        Ok(())
    }
}
