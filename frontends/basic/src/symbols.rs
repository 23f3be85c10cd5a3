//! What names stand for. A file is a class like any other, and classes are shared with the files that use them.

use std::cell::RefCell;
use std::rc::Rc;

use propfan_frontend::{Object, Span};
use propfan_ir::{CogVariable, FuncId, GlobalId};
use rustc_hash::FxHashMap;

use crate::code::{Code, LocalId};
use crate::syntax::ast::{self, ClassKind, Name};
use crate::types::{Signature, Type};

#[derive(Clone)]
pub struct Value {
    pub code: Code,
    pub ty: Type,
}

impl Value {
    pub fn new(code: impl Into<Code>, ty: Type) -> Self {
        Self { code: code.into(), ty }
    }

    pub fn integer(code: impl Into<Code>) -> Self {
        Self::new(code, Type::INTEGER)
    }

    pub fn text(bytes: &[u8]) -> Self {
        Self::new(Code::text(bytes), Type::String)
    }
}

/// Something that can be read and, as a rule, assigned.
#[derive(Clone)]
pub struct Place {
    pub site: Site,
    pub ty: Type,
    pub read_only: bool,
}

impl Place {
    pub fn new(site: Site, ty: Type) -> Self {
        Self { site, ty, read_only: false }
    }
}

#[derive(Clone)]
pub enum Site {
    Local(LocalId),
    Memory(Code),
    /// In a class's own table, `object` is [`Code::This`].
    Field {
        object: Code,
        offset: u32,
        bits: Option<Bits>,
    },
    Cog(CogVariable),
    Register(u16),
    Pins {
        bank: ast::Pins,
        first: Code,
        last: Option<Code>,
    },
}

#[derive(Clone, Copy)]
pub struct Bits {
    pub shift: u32,
    pub width: u32,
}

#[derive(Clone)]
pub enum Symbol {
    Constant(Value),
    Type {
        ty: Type,
        read_only: bool,
    },
    Variable(Place),
    Routine(Rc<Routine>),
    Template(Rc<Template>),
    /// Declarations are worked out when first used, so that their order does not matter.
    Pending(Rc<Pending>),
    Resolving,
    /// Its error has been reported.
    Broken,
}

pub enum Pending {
    Constant(ast::Expr),
    /// The member of an enumeration that comes this many places after a constant, or after 0.
    Successor(Option<Name>, i32),
    Type(ast::TypeExpr),
    Variable(ast::Storage, ast::Declarator),
    Routine(Rc<ast::Routine>),
    Alias(ast::Expr, Option<ast::TypeExpr>),
}

#[derive(Clone)]
pub struct Routine {
    pub name: Rc<str>,
    pub function: FuncId,
    pub signature: Rc<Signature>,
    /// The instance to call it on, whatever it is reached through.
    pub instance: Option<Code>,
    pub origin: Origin,
    pub is_public: bool,
}

#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Origin {
    Program,
    /// Its singles are IEEE whatever the program's are. A pure routine is called with [`Code::Compute`].
    Runtime {
        is_pure: bool,
    },
}

pub struct Template {
    pub definition: Rc<ast::Routine>,
    pub class: Rc<Class>,
    pub instances: RefCell<Vec<(Vec<Type>, Rc<Routine>)>>,
}

/// Classes refer to each other and to themselves, so some of them are never freed.
pub struct Class {
    pub name: String,
    pub kind: ClassKind,
    /// The class in whose text this one is written.
    pub parent: Option<Rc<Class>>,
    /// There is only one instance, so each variable has memory of its own and `self` is 0.
    pub is_static: bool,
    /// The object in another language that it stands for.
    pub foreign: Option<Rc<Object>>,
    pub settings: Rc<RefCell<Settings>>,
    pub layout: RefCell<Layout>,
    /// An interface's methods in the order of their pointers, each with whether a class must have it.
    pub slots: RefCell<Vec<(Name, bool)>>,
    members: RefCell<Members>,
}

#[derive(Default)]
struct Members {
    in_order: Vec<(Name, Symbol)>,
    index: FxHashMap<Rc<str>, usize>,
}

#[derive(Default)]
pub struct Layout {
    pub progress: Progress,
    pub end: u32,
    /// How many bits of the last long bit fields have taken.
    pub bits_taken: u32,
    pub holds_pointers: bool,
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub enum Progress {
    #[default]
    NotBegun,
    Begun,
    Done,
}

/// What a file's `option`, `defsng` and `data` statements say. Each list is by position in the text.
#[derive(Default)]
pub struct Settings {
    pub default_base: i32,
    pub bases: Vec<(u32, i32)>,
    /// A bit for each initial letter that makes a name a single.
    pub single_letters: Vec<(u32, u32)>,
    pub is_implicit: bool,
    pub is_explicit: bool,
    /// The file opens handle 0, so `print` and `input` must ask where it leads.
    pub redirects_console: bool,
    /// Code here, or in a class that it uses, makes an integer of something that could be a pointer to the heap.
    pub hides_pointers: bool,
    pub data: Option<Data>,
}

#[derive(Clone, Copy)]
pub struct Data {
    pub text: GlobalId,
    pub cursor: GlobalId,
}

fn in_force<T: Copy>(changes: &[(u32, T)], at: Span) -> Option<T> {
    changes[..changes.partition_point(|&(position, _)| position < at.start)].last().map(|&(_, value)| value)
}

impl Settings {
    pub fn array_base(&self, at: Span) -> i32 {
        in_force(&self.bases, at).unwrap_or(self.default_base)
    }

    pub fn pointer_base(&self) -> i32 {
        self.bases.last().map_or(self.default_base, |&(_, base)| base)
    }

    /// The type of a name that is declared without one.
    pub fn implied_type(&self, name: &Name) -> Type {
        let singles = in_force(&self.single_letters, name.span).unwrap_or(0);
        match name.key.as_bytes() {
            [.., b'$'] => Type::String,
            [.., b'#' | b'!'] => Type::Single,
            [.., b'%'] => Type::INTEGER,
            [letter @ b'a'..=b'z', ..] if singles >> (letter - b'a') & 1 != 0 => Type::Single,
            _ => Type::INTEGER,
        }
    }
}

impl Class {
    pub fn new(name: &str, kind: ClassKind, parent: Option<Rc<Self>>) -> Self {
        Self {
            name: name.into(),
            kind,
            settings: parent.as_ref().map(|parent| parent.settings.clone()).unwrap_or_default(),
            parent,
            is_static: false,
            foreign: None,
            layout: RefCell::default(),
            slots: RefCell::default(),
            members: RefCell::default(),
        }
    }

    pub fn is(&self, other: &Self) -> bool {
        std::ptr::eq(self, other)
            || self.foreign.as_ref().zip(other.foreign.as_ref()).is_some_and(|(a, b)| Rc::ptr_eq(a, b))
    }

    pub fn size(&self) -> u32 {
        self.layout.borrow().end.next_multiple_of(4)
    }

    pub fn get(&self, key: &str) -> Option<(Name, Symbol)> {
        let members = self.members.borrow();
        members.index.get(key).map(|&at| members.in_order[at].clone())
    }

    /// Adds a member, or gives an existing one its new meaning.
    pub fn set(&self, name: &Name, symbol: Symbol) {
        let Members { in_order, index } = &mut *self.members.borrow_mut();
        let at = *index.entry(name.key.clone()).or_insert(in_order.len());
        match in_order.get_mut(at) {
            Some((_, old)) => *old = symbol,
            None => in_order.push((name.clone(), symbol)),
        }
    }

    pub fn members(&self) -> Vec<(Name, Symbol)> {
        self.members.borrow().in_order.clone()
    }

    pub fn names(&self) -> Vec<Rc<str>> {
        self.members.borrow().in_order.iter().map(|(name, _)| name.text.clone()).collect()
    }
}
