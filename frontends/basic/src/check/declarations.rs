//! Collects what a file and its classes declare, and works out each declaration when it is first needed.

use std::rc::Rc;

use propfan_frontend::{Diagnostic, Span};
use rustc_hash::FxHashSet;

use super::{Checked, Checker, Failure, Scope, fail, fail_with_hint};
use crate::code::Code;
use crate::symbols::{Class, Pending, Place, Progress, Site, Symbol, Value};
use crate::syntax::ast::{
    self, Body, ClassKind, Declaration, Declarator, ExprKind, Name, Statement, StatementKind, Storage,
};
use crate::types::Type;

/// The method that the statements outside any routine make up.
pub const MAIN: &str = "program";

fn pending(name: &Name, pending: Pending) -> (Name, Symbol) {
    (name.clone(), Symbol::Pending(Rc::new(pending)))
}

pub fn declared_twice(name: &Name, first: Span) -> Diagnostic {
    Diagnostic::error(name.span, format!("`{name}` is already declared")).with_label(first, "first declared here")
}

impl Checker<'_> {
    pub(super) fn declare_file(&mut self, program: ast::Block, addressed: &FxHashSet<Rc<str>>) {
        let class = self.scope.class.clone();
        let main = Rc::new(ast::Routine {
            name: Name::new(MAIN, self.unit.source.span(0, 0)),
            signature: ast::Signature { parameters: Vec::new(), results: ast::Results::Listed(Vec::new()) },
            type_parameters: Vec::new(),
            attributes: String::new(),
            body: Body::Statements(program),
        });
        let mut declarations = Vec::new();
        ast::visit(main.statements(), &mut |statement| {
            if let StatementKind::Declaration(declaration) = &statement.kind {
                declarations.push((declaration, statement.span));
            }
        });
        for (declaration, _) in &declarations {
            self.add_members(&class, declaration);
        }
        self.apply_overrides(&class);
        self.read_settings(&declarations);
        let routines = declarations.iter().filter_map(|(declaration, _)| match declaration {
            Declaration::Routine(routine) => Some(routine),
            _ => None,
        });
        for routine in [&main].into_iter().chain(routines) {
            self.declare_implicit_variables(routine);
        }
        self.plan_neighbours(addressed);
        self.shared_assembly(&declarations);
        let (name, symbol) = pending(&main.name, Pending::Routine(main.clone()));
        class.set(&name, symbol);
        self.complete(&class);
    }

    fn add_members(&mut self, class: &Rc<Class>, declaration: &Declaration) {
        for (name, symbol) in self.symbols_of(declaration, class) {
            match class.get(&name.key) {
                Some((_, Symbol::Pending(old))) if matches!(&*old, Pending::Routine(old) if matches!(old.body, Body::Later)) =>
                    {}
                Some(_) if matches!(declaration, Declaration::Routine(new) if matches!(new.body, Body::Later)) => {
                    continue;
                }
                Some((first, _)) => {
                    self.report(declared_twice(&name, first.span));
                    continue;
                }
                None => {}
            }
            class.set(&name, symbol);
        }
    }

    /// The names that a declaration within `class` introduces.
    pub(super) fn symbols_of(&mut self, declaration: &Declaration, class: &Rc<Class>) -> Vec<(Name, Symbol)> {
        match declaration {
            Declaration::Dim(storage, variables) => variables
                .iter()
                .map(|variable| pending(&variable.name, Pending::Variable(*storage, variable.clone())))
                .collect(),
            Declaration::Const(constants) => constants
                .iter()
                .map(|constant| pending(&constant.name, Pending::Constant(constant.value.clone())))
                .collect(),
            Declaration::Enum { name, members } => enumeration(name.as_ref(), members),
            Declaration::Type(name, ty) => vec![pending(name, Pending::Type(ty.clone()))],
            Declaration::Class { name, kind, body } => {
                let ty = Type::Class(self.inline_class(name, *kind, body, class));
                vec![(name.clone(), Symbol::Type { ty, read_only: false })]
            }
            Declaration::Routine(routine) => vec![pending(&routine.name, Pending::Routine(routine.clone()))],
            Declaration::Alias { name, target, ty } => vec![pending(name, Pending::Alias(target.clone(), ty.clone()))],
            _ => Vec::new(),
        }
    }

    fn inline_class(&mut self, name: &Name, kind: ClassKind, body: &[Statement], parent: &Rc<Class>) -> Rc<Class> {
        let class = Rc::new(Class::new(&name.text, kind, Some(parent.clone())));
        for statement in body {
            let problem = match &statement.kind {
                StatementKind::Declaration(Declaration::Dim(..)) if kind == ClassKind::Interface => {
                    "an interface has no variables"
                }
                StatementKind::Declaration(declaration) if !declaration.concerns_file() => {
                    self.add_members(&class, declaration);
                    if let (Declaration::Routine(method), ClassKind::Interface) = (declaration, kind) {
                        class.slots.borrow_mut().push((method.name.clone(), matches!(method.body, Body::Required)));
                    }
                    continue;
                }
                _ => "a class holds only variables, constants, types and routines",
            };
            self.report(Diagnostic::error(statement.span, problem));
        }
        class
    }

    fn apply_overrides(&mut self, class: &Class) {
        for (key, constant) in &self.unit.overrides {
            if let Some((name, Symbol::Pending(old))) = class.get(&key.to_ascii_lowercase())
                && matches!(*old, Pending::Constant(_) | Pending::Successor(..))
            {
                class.set(&name, Symbol::Constant(self.imported_constant(constant)));
            }
        }
    }

    fn read_settings(&mut self, declarations: &[(&Declaration, Span)]) {
        let settings = self.scope.class.settings.clone();
        settings.borrow_mut().default_base = i32::from(!self.dialect.flexbasic);
        let (mut singles, mut data) = (0, Vec::new());
        for &(declaration, span) in declarations {
            match declaration {
                Declaration::OptionBase(base) => {
                    let base = self.constant_integer(base);
                    let base = self.attempt(base);
                    settings.borrow_mut().bases.extend(base.map(|base| (span.start, base)));
                }
                Declaration::OptionImplicit => settings.borrow_mut().is_implicit = true,
                Declaration::OptionExplicit => settings.borrow_mut().is_explicit = true,
                Declaration::DefaultType { is_single, letters } => {
                    for (first, last) in letters {
                        let mask = self.attempt(letter_mask(first, last)).unwrap_or(0);
                        singles = if *is_single { singles | mask } else { singles & !mask };
                    }
                    settings.borrow_mut().single_letters.push((span.start, singles));
                }
                Declaration::Data(line) => data.extend(line.iter().chain(b"\n")),
                _ => {}
            }
        }
        settings.borrow_mut().data = (!data.is_empty()).then(|| self.store_data(data));
    }

    /// `let`, and by the dialect `for` and any assignment, make a variable of the module out of an unknown name. That
    /// has to be known before any routine is checked, since all of them see it.
    fn declare_implicit_variables(&mut self, routine: &ast::Routine) {
        let class = self.scope.class.clone();
        let is_implicit = class.settings.borrow().is_implicit;
        let may_declare = !class.settings.borrow().is_explicit;
        let parameters = routine.signature.parameters.iter().map(|parameter| &parameter.name);
        let mut locals: FxHashSet<&str> = parameters.chain([&routine.name]).map(|name| &*name.key).collect();
        ast::visit(routine.statements(), &mut |statement| {
            let mut assigned: Vec<&Name> = Vec::new();
            match &statement.kind {
                StatementKind::Var(definitions) => {
                    locals.extend(definitions.iter().map(|definition| &*definition.name.key))
                }
                StatementKind::Declaration(Declaration::Dim(_, variables)) => {
                    locals.extend(variables.iter().map(|variable| &*variable.name.key));
                }
                StatementKind::For(header, _) if header.ty.is_some() || self.dialect.flexbasic => {
                    locals.insert(&header.variable.key);
                }
                StatementKind::For(header, _) => assigned.push(&header.variable),
                StatementKind::Open { handle, .. } if matches!(handle.kind, ExprKind::Integer(0)) => {
                    class.settings.borrow_mut().redirects_console = true;
                }
                kind @ StatementKind::Assign { is_let: true, .. } => assigned = kind.assigned_names(),
                kind if is_implicit => assigned = kind.assigned_names(),
                _ => {}
            }
            for name in assigned {
                let is_let = matches!(statement.kind, StatementKind::Assign { is_let: true, .. });
                let is_hidden =
                    locals.contains(&*name.key) && !(is_let && self.dialect.conventions.let_always_declares);
                let is_known = is_hidden || class.get(&name.key).is_some();
                if may_declare && !is_known && self.system_variable(name).is_none() {
                    let (name, symbol) =
                        pending(name, Pending::Variable(Storage::Default, Declarator::plain(name.clone())));
                    class.set(&name, symbol);
                }
            }
        });
    }

    /// Works out every member, so that its errors are reported and its routines are checked.
    pub(super) fn complete(&mut self, class: &Rc<Class>) {
        // In the order of the text, a long chain of constants is worked out without recursion.
        let (fields, others): (Vec<_>, Vec<_>) = class.members().into_iter().partition(|(_, symbol)| is_field(symbol));
        for (name, declared) in others.into_iter().chain(fields) {
            let outcome = self.member(class, &name).map(drop);
            self.attempt(outcome);
            if let Symbol::Type { ty: Type::Class(inner), .. } = declared
                && inner.parent.as_ref().is_some_and(|parent| Rc::ptr_eq(parent, class))
                && inner.name == *name.text
            {
                self.complete(&inner);
            }
        }
        let laid_out = self.lay_out(class, Span::default());
        self.attempt(laid_out);
    }

    /// Gives the variables of an instance their offsets, in the order of their declarations.
    pub(super) fn lay_out(&mut self, class: &Rc<Class>, at: Span) -> Checked<()> {
        let progress = class.layout.borrow().progress;
        match progress {
            Progress::Done => return Ok(()),
            Progress::Begun => return fail_with_hint(at, format!("`{}` contains itself", class.name), "use a pointer"),
            Progress::NotBegun => class.layout.borrow_mut().progress = Progress::Begun,
        }
        for (name, symbol) in class.members() {
            if is_field(&symbol) {
                let outcome = self.member(class, &name).map(drop);
                self.attempt(outcome);
            }
        }
        let mut layout = class.layout.borrow_mut();
        if class.kind == ClassKind::Interface {
            (layout.end, layout.holds_pointers) = (4 * class.slots.borrow().len() as u32, true);
        }
        layout.progress = Progress::Done;
        Ok(())
    }

    /// What `name` means in `class` itself.
    pub(super) fn member(&mut self, class: &Rc<Class>, name: &Name) -> Checked<Option<Symbol>> {
        let Some((declared, symbol)) = class.get(&name.key) else { return Ok(None) };
        if is_field(&symbol) && !class.is_static && class.layout.borrow().progress == Progress::NotBegun {
            self.lay_out(class, name.span)?;
            return self.member(class, name);
        }
        match symbol {
            Symbol::Pending(pending) => {
                class.set(&declared, Symbol::Resolving);
                let outcome = self.within(Scope::of(class), |checker| checker.resolve(&declared, &pending));
                let symbol = self.attempt(outcome);
                class.set(&declared, symbol.clone().unwrap_or(Symbol::Broken));
                symbol.map(Some).ok_or(Failure::Reported)
            }
            Symbol::Resolving => fail(name.span, format!("`{name}` is defined in terms of itself")),
            Symbol::Broken => Err(Failure::Reported),
            symbol => Ok(Some(symbol)),
        }
    }

    pub(super) fn resolve(&mut self, name: &Name, pending: &Pending) -> Checked<Symbol> {
        self.deeper(name.span, |checker| match pending {
            Pending::Constant(value) => checker.constant(value).map(Symbol::Constant),
            Pending::Successor(after, places) => {
                let start =
                    after.as_ref().map_or(Ok(0), |after| checker.constant_integer(&ast::Expr::name(after.clone())))?;
                Ok(Symbol::Constant(Value::integer(start.wrapping_add(*places))))
            }
            Pending::Type(ty) => checker.qualified_type(ty).map(|(ty, read_only)| Symbol::Type { ty, read_only }),
            Pending::Variable(storage, declarator) => checker.variable(*storage, declarator).map(Symbol::Variable),
            Pending::Routine(definition) => checker.declare_routine(definition),
            Pending::Alias(target, ty) => checker.alias(target, ty.as_ref()),
        })
    }

    fn alias(&mut self, target: &ast::Expr, ty: Option<&ast::TypeExpr>) -> Checked<Symbol> {
        let Some(ty) = ty else {
            let Some(name) = target.as_name() else {
                return fail(target.span, "an alias of an address needs `as` and a type");
            };
            return self.symbol(name)?.map(|(symbol, _)| symbol).ok_or_else(|| self.unknown(name));
        };
        let (view, read_only) = self.qualified_type(ty)?;
        self.sized(&view, ty.span)?;
        let site = match self.meaning(target)? {
            super::names::Meaning::Place(place) if target.as_name().is_some() => match place.site {
                site @ Site::Field { bits: None, .. } => site,
                _ => Site::Memory(self.address(place, target.span)?),
            },
            _ => Site::Memory(Code::Int(self.constant_integer(target)?)),
        };
        Ok(Symbol::Variable(Place { site, ty: view, read_only }))
    }
}

fn is_field(symbol: &Symbol) -> bool {
    matches!(symbol, Symbol::Pending(pending) if matches!(**pending, Pending::Variable(Storage::Default, _)))
}

fn enumeration(name: Option<&Name>, members: &[(Name, Option<ast::Expr>)]) -> Vec<(Name, Symbol)> {
    let ty = name.map(|name| (name.clone(), Symbol::Type { ty: Type::INTEGER, read_only: false }));
    let (mut after, mut places) = (None, -1);
    let members = members.iter().map(|(name, value)| match value {
        Some(value) => {
            (after, places) = (Some(name.clone()), 0);
            pending(name, Pending::Constant(value.clone()))
        }
        None => {
            places += 1;
            pending(name, Pending::Successor(after.clone(), places))
        }
    });
    ty.into_iter().chain(members).collect()
}

fn letter_mask(first: &Name, last: &Name) -> Checked<u32> {
    match (first.key.as_bytes(), last.key.as_bytes()) {
        (&[low @ b'a'..=b'z'], &[high @ b'a'..=b'z']) if low <= high => Ok((2 << (high - b'a')) - (1 << (low - b'a'))),
        _ => fail(first.span.to(last.span), "expected a letter, or a range of letters such as `a-h`"),
    }
}
