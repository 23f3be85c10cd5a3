//! What a name, or a member of something, means where it stands.

use std::rc::Rc;

use propfan_frontend::{Diagnostic, Span};
use propfan_ir::CheckKind;

use super::calls::{Callee, Target};
use super::{Checked, Checker, Failure, fail, fail_with_hint};
use crate::code::Code;
use crate::symbols::{Class, Place, Site, Symbol, Value};
use crate::syntax::ast::{Expr, Name, Pins};
use crate::types::Type;

/// What an expression is, before its context asks for a value.
pub enum Meaning {
    Value(Value),
    Place(Place),
    Callee(Callee),
    Type(Type),
    Pins(Pins),
}

impl Meaning {
    pub fn ty(&self) -> Option<&Type> {
        match self {
            Self::Value(Value { ty, .. }) | Self::Place(Place { ty, .. }) => Some(ty),
            _ => None,
        }
    }
}

impl Checker<'_> {
    /// Looks among the program's own names. Also gives the instance that the symbol belongs to, if that is at hand.
    pub(super) fn symbol(&mut self, name: &Name) -> Checked<Option<(Symbol, Option<Code>)>> {
        if let Some(local) = self.frames.iter().rev().find_map(|frame| frame.locals.get(&name.key)) {
            return Ok(Some((local.symbol.clone(), Some(self.instance()))));
        }
        if let Some((_, ty)) = self.scope.bindings.iter().find(|(known, _)| known.key == name.key) {
            return Ok(Some((Symbol::Type { ty: ty.clone(), read_only: false }, None)));
        }
        let (mut class, mut instance) = (Some(self.scope.class.clone()), Some(self.instance()));
        while let Some(current) = class {
            if let Some(symbol) = self.member(&current, name)? {
                return Ok(Some((symbol, instance.or_else(|| sole_instance(&current)))));
            }
            (class, instance) = (current.parent.clone(), None);
        }
        Ok(None)
    }

    pub(super) fn instance(&self) -> Code {
        if self.scope.class.is_static { Code::Int(0) } else { Code::This }
    }

    /// Inside a function, its name is its result, except where it is called or its address is taken.
    pub(super) fn name_meaning(&mut self, name: &Name) -> Checked<Meaning> {
        let is_local = self.frames.iter().any(|frame| frame.locals.contains_key(&name.key));
        let own = self.frames.first().filter(|frame| frame.name.key == name.key && !is_local);
        match own.and_then(|frame| frame.results.as_deref()) {
            Some([result]) => Ok(Meaning::Place(result.clone())),
            _ => self.declared_meaning(name),
        }
    }

    pub(super) fn callee_meaning(&mut self, callee: &Expr) -> Checked<Meaning> {
        match callee.as_name() {
            Some(name) => self.declared_meaning(name),
            None => self.meaning(callee),
        }
    }

    fn declared_meaning(&mut self, name: &Name) -> Checked<Meaning> {
        match self.symbol(name)? {
            Some((symbol, instance)) => bind(symbol, instance, name),
            None => match self.predefined(name)? {
                Some(meaning) => Ok(meaning),
                None if self.is_loop_variable(name) => {
                    self.assignable(&Expr::name(name.clone()), true).map(Meaning::Place)
                }
                None => Err(self.unknown(name)),
            },
        }
    }

    pub(super) fn unknown(&self, name: &Name) -> Failure {
        let locals = self.frames.iter().flat_map(|frame| frame.locals.values().map(|local| local.name.text.clone()));
        let classes = std::iter::successors(Some(&self.scope.class), |class| class.parent.as_ref());
        let predefined = super::library::names().chain(super::builtins::names()).map(Rc::from);
        let known = locals.chain(classes.flat_map(|class| class.names())).chain(predefined);
        self.suggesting(Diagnostic::error(name.span, format!("`{name}` is not declared")), name, known).into()
    }

    /// Only the first errors get a suggestion, since each costs a search through all names.
    pub(super) fn suggesting(
        &self,
        error: Diagnostic,
        name: &Name,
        known: impl IntoIterator<Item = Rc<str>>,
    ) -> Diagnostic {
        const SUGGESTIONS: usize = 20;
        if self.failures < SUGGESTIONS { error.with_suggestion(&name.text, known) } else { error }
    }

    pub(super) fn member_meaning(&mut self, object: &Expr, name: &Name) -> Checked<Meaning> {
        let (class, instance, read_only) = match self.meaning(object)? {
            Meaning::Type(Type::Class(class)) => (class.clone(), sole_instance(&class), false),
            meaning => {
                let read_only = matches!(meaning, Meaning::Place(Place { read_only: true, .. }));
                let Value { code, ty } = self.value_of(meaning, object.span)?;
                match (&ty, &ty.decayed()) {
                    (Type::Class(class), _) => (class.clone(), Some(code), read_only),
                    (_, Type::Pointer { target, read_only }) if let Type::Class(class) = &**target => {
                        let instance = if class.is_static { code } else { self.checked(CheckKind::Nil, code) };
                        (class.clone(), Some(instance), *read_only)
                    }
                    _ => return fail(object.span, format!("this has the type `{ty}`, which has no members")),
                }
            }
        };
        let symbol = self.class_member(&class, name)?;
        let mut meaning = bind(symbol, instance, name)?;
        if let Meaning::Place(place) = &mut meaning {
            place.read_only |= read_only;
        }
        Ok(meaning)
    }

    pub(super) fn class_member(&mut self, class: &Rc<Class>, name: &Name) -> Checked<Symbol> {
        self.member(class, name)?.ok_or_else(|| {
            let error = Diagnostic::error(name.span, format!("`{}` has no member `{name}`", class.name));
            self.suggesting(error, name, [class].into_iter().flat_map(|class| class.names())).into()
        })
    }

    /// The source text of something short enough to quote, or else "this".
    pub(super) fn quoted(&self, span: Span) -> String {
        match self.host.sources().get(span.file).text.get(span.range()) {
            Some(text) if text.len() <= 40 && !text.contains('\n') => format!("`{text}`"),
            _ => "this".into(),
        }
    }
}

/// A class without variables of its own needs no instance.
fn sole_instance(class: &Class) -> Option<Code> {
    (class.is_static || class.size() == 0).then_some(Code::Int(0))
}

fn bind(symbol: Symbol, instance: Option<Code>, name: &Name) -> Checked<Meaning> {
    let instance = || match instance {
        Some(instance) => Ok(instance),
        None => fail_with_hint(
            name.span,
            format!("`{name}` belongs to an instance, and there is none here"),
            "a variable declared with `dim shared` needs no instance",
        ),
    };
    let target = match symbol {
        Symbol::Constant(value) => return Ok(Meaning::Value(value)),
        Symbol::Type { ty, .. } => return Ok(Meaning::Type(ty)),
        Symbol::Variable(mut place) => {
            if let Site::Field { object, .. } = &mut place.site {
                *object = instance()?;
            }
            return Ok(Meaning::Place(place));
        }
        Symbol::Routine(routine) if !routine.is_public => {
            return fail(name.span, format!("`{name}` is private to its object"));
        }
        Symbol::Routine(routine) => {
            Target::Routine(routine.clone(), routine.instance.clone().map_or_else(instance, Ok)?)
        }
        Symbol::Template(template) => Target::Template(template, instance()?),
        Symbol::Pending(_) | Symbol::Resolving | Symbol::Broken => return Err(Failure::Reported),
    };
    Ok(Meaning::Callee(Callee { name: name.text.clone(), target }))
}
