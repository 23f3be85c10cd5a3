//! What names stand for. An object has one name space, and a method's names may not hide any in it.

use std::cell::Cell;

use std::rc::Rc;

use propfan_frontend::{Conventions, Diagnostic, Method, NameMap, Object, Options, Span, Structure, Type, clock};
use propfan_ir::{Chip, Clock, GlobalId};
use rustc_hash::FxHashMap;

use super::Resolver;
use super::definitions::{Definition, State};
use crate::limits::SPELLING_HINTS;
use crate::parse::{NameKind, Sections};
use crate::syntax::{Expr, ExprKind, Name};
use crate::tree::{Child, ResolvedObject, Variable};
use crate::{Dialect, Predefined};

/// An index is into the table of [`Scope`] that the variant names, or into the frame's variables.
#[derive(Clone, Copy)]
pub enum Symbol {
    Constant(usize),
    Structure(usize),
    Child(usize),
    Variable(usize),
    Label,
    Method(usize),
    Local(usize),
    Predefined(Predefined),
    /// Its declaration is faulty, which has been reported.
    Faulty,
}

impl Symbol {
    pub fn description(self) -> &'static str {
        match self {
            Self::Constant(_) | Self::Predefined(Predefined::Constant(_) | Predefined::Clock { .. }) => "a constant",
            Self::Structure(_) => "a structure",
            Self::Child(_) => "an object",
            Self::Variable(_) | Self::Local(_) | Self::Predefined(Predefined::Memory { .. }) => "a variable",
            Self::Label => "a DAT label",
            Self::Method(_) => "a method",
            Self::Predefined(Predefined::Builtin(_)) => "built in",
            Self::Predefined(_) | Self::Faulty => "a register",
        }
    }
}

pub struct Scope<'a> {
    pub dialect: &'a dyn Dialect,
    pub conventions: &'static Conventions,
    pub chip: Chip,
    options: Options,
    pub globals: NameMap<(Symbol, Span)>,
    pub locals: NameMap<(Symbol, Span)>,
    /// For every [`Definition`].
    pub constants: Vec<State>,
    /// By the index of their definitions.
    pub structures: FxHashMap<usize, Rc<Structure>>,
    /// `None` until it is loaded, or if that fails.
    pub children: Vec<Option<Child>>,
    pub variables: Vec<Variable>,
    /// `None` until the DAT block is assembled.
    pub labels: Option<NameMap<propfan_pasm::Symbol>>,
    pub label_types: NameMap<Type>,
    /// The DAT block, once it is assembled.
    pub data: Option<GlobalId>,
    pub data_offset: u32,
    pub methods: Vec<Method>,
    hints_given: Cell<usize>,
}

impl<'a> Scope<'a> {
    pub fn new(dialect: &'a dyn Dialect, options: &Options, conventions: &'static Conventions) -> Self {
        Self {
            dialect,
            conventions,
            chip: options.chip,
            options: options.clone(),
            globals: NameMap::default(),
            locals: NameMap::default(),
            constants: Vec::new(),
            structures: FxHashMap::default(),
            label_types: NameMap::default(),
            children: Vec::new(),
            variables: Vec::new(),
            labels: None,
            data: None,
            data_offset: 0,
            methods: Vec::new(),
            hints_given: Cell::new(0),
        }
    }

    pub fn declared(&self, name: &str) -> Option<Symbol> {
        self.locals.get(name).or_else(|| self.globals.get(name)).map(|&(symbol, _)| symbol)
    }

    pub fn find(&self, name: &str) -> Option<Symbol> {
        let predefined = || self.dialect.predefined(&name.to_ascii_lowercase(), self.chip).map(Symbol::Predefined);
        match self.declared(name) {
            Some(Symbol::Faulty) => predefined().or(Some(Symbol::Faulty)),
            declared => declared.or_else(predefined),
        }
    }

    pub fn lookup(&self, name: &str, span: Span) -> Result<Symbol, Diagnostic> {
        match self.find(name) {
            Some(Symbol::Predefined(Predefined::Missing)) => Err(self.missing(name, span)),
            Some(symbol) => Ok(symbol),
            None => {
                let error = Diagnostic::error(span, format!("`{name}` is not defined"));
                if self.hints_given.replace(self.hints_given.get() + 1) >= SPELLING_HINTS {
                    return Err(error);
                }
                let names = self.locals.names().chain(self.globals.names()).chain(self.dialect.predefined_names());
                Err(error.with_suggestion(name, names))
            }
        }
    }

    pub fn missing(&self, name: &str, span: Span) -> Diagnostic {
        Diagnostic::error(span, format!("`{name}` does not exist on the {}", self.chip.name()))
    }

    /// The clock that the object's constants ask for. Settings that were written for the other chip describe another
    /// board, so they give this chip's usual clock.
    pub fn clock(&self, constant: impl Fn(&str) -> Option<u32>) -> Result<Option<Clock>, String> {
        let has = |name| constant(name).is_some();
        let is_for_other_chip = match self.chip {
            Chip::P1 => {
                self.dialect.rules().p2_assembly
                    && !has("_clkmode")
                    && ["_clkfreq", "_xtlfreq", "_xinfreq"].into_iter().any(has)
            }
            Chip::P2 => !self.dialect.rules().p2_assembly && has("_clkmode") && has("_xinfreq"),
        };
        if is_for_other_chip { Ok(Some(clock::usual(self.chip))) } else { clock::of_program(&self.options, constant) }
    }

    /// The object that `name`, `name[index]` or `object.name` stands for, once it is loaded.
    pub fn child_named(&self, expr: &Expr) -> Option<&Child> {
        let expr = if let ExprKind::Index { base, .. } = &expr.kind { base } else { expr };
        match &expr.kind {
            ExprKind::Name(name) => match self.declared(name)? {
                Symbol::Child(index) => self.children[index].as_ref(),
                _ => None,
            },
            ExprKind::Member { base, name } => inner_child(&self.child_named(base)?.object, &name.text),
            _ => None,
        }
    }

    pub fn kind(&self, name: &str) -> NameKind {
        match self.declared(name) {
            None => NameKind::Undeclared,
            Some(Symbol::Constant(_)) => NameKind::Constant,
            Some(Symbol::Child(_)) => NameKind::Object,
            Some(Symbol::Method(_)) => NameKind::Method,
            Some(_) => NameKind::Other,
        }
    }
}

impl Resolver<'_> {
    /// Declares the object's names in the order of the source, so that the later of two gets the blame.
    pub(super) fn declare_globals(&mut self, sections: &Sections, definitions: &[Definition]) {
        let mut names: Vec<(Name, Symbol)> = Vec::new();
        for (index, definition) in definitions.iter().enumerate() {
            names.extend(definition.constant_name().map(|name| (name.clone(), Symbol::Constant(index))));
            names.extend(definition.structure_name().map(|name| (name.clone(), Symbol::Structure(index))));
        }
        names.extend(sections.objects.iter().enumerate().map(|(index, it)| (it.name.clone(), Symbol::Child(index))));
        let variables = sections.variables.iter().flatten().enumerate().filter(|(_, it)| it.alignment.is_none());
        names.extend(variables.map(|(index, it)| (it.name.clone(), Symbol::Variable(index))));
        let methods = sections.methods.iter().enumerate();
        names.extend(methods.map(|(index, it)| (it.header.name.clone(), Symbol::Method(index))));
        let labels = sections.data.iter().filter_map(|line| line.label()).filter(|it| !it.name.starts_with([':', '.']));
        names.extend(labels.map(|it| (Name { text: it.name.to_string(), span: it.span }, Symbol::Label)));
        names.sort_by_key(|(name, _)| name.span);

        for (name, symbol) in names {
            match (self.scope.globals.get(&name.text).copied(), symbol) {
                // The values of two constants are compared once they are known; the assembler checks its labels.
                (Some((Symbol::Constant(_), _)), Symbol::Constant(_)) | (Some((Symbol::Label, _)), Symbol::Label) => {}
                (Some((_, first)), _) => self.host.report(defined_twice(&name, first)),
                (None, _) => {
                    if !(matches!(symbol, Symbol::Label) && propfan_pasm::is_reserved(self.scope.chip, &name.text)) {
                        self.refuse_reserved(&name);
                    }
                    self.scope.globals.insert(name.text, (symbol, name.span));
                }
            }
        }
        for name in &sections.doubtful {
            if self.scope.globals.get(&name.text).is_none() {
                self.scope.globals.insert(&name.text, (Symbol::Faulty, name.span));
            }
        }
    }

    pub(super) fn declare_local(&mut self, name: &Name, index: usize) {
        self.refuse_reserved(name);
        if let Some((_, first)) = self.scope.locals.insert(&name.text, (Symbol::Local(index), name.span)) {
            self.host.report(defined_twice(name, first));
        }
        match self.scope.globals.get(&name.text) {
            None | Some((Symbol::Faulty, _)) => {}
            Some(_) if self.host.conventions().locals_hide_globals => {}
            Some(&(symbol, first)) => {
                let message = format!("`{}` is already the name of {}", name.text, symbol.description());
                let is_tolerated =
                    matches!(symbol, Symbol::Method(_)) && self.scope.dialect.rules().locals_may_hide_methods;
                let make = if is_tolerated { Diagnostic::warning } else { Diagnostic::error };
                self.host.report(make(name.span, message).with_label(first, "defined here"));
            }
        }
    }

    fn refuse_reserved(&mut self, name: &Name) {
        if self.scope.dialect.is_reserved(&name.text.to_ascii_lowercase()) {
            let error = Diagnostic::error(name.span, format!("`{}` is a reserved word", name.text));
            self.host.report(error.with_hint("choose another name"));
        }
    }
}

pub fn inner_child<'o>(object: &'o Object, name: &str) -> Option<&'o Child> {
    ResolvedObject::of(object)?.children.iter().find(|child| child.count > 0 && child.name.eq_ignore_ascii_case(name))
}

pub fn defined_twice(name: &Name, first: Span) -> Diagnostic {
    Diagnostic::error(name.span, format!("`{}` is defined twice", name.text)).with_label(first, "first defined here")
}
