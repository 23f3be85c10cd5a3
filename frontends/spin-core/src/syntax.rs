//! What a dialect's grammar makes of one line. Names mean nothing yet, so `a[i].b(c)` is just a chain of suffixes.

use std::rc::Rc;

use propfan_frontend::{Span, Type};
use propfan_ir::Width;

use crate::Script;
use crate::operators::{Binary, Conversion, LookupKind, Modifier, Unary};
use crate::statement::{Condition, Item, Loop, Stage, StatementKind};

/// The stage before names are resolved.
pub struct Syntax;

impl Stage for Syntax {
    type Expr = Expr;
    type Place = Expr;
    type Assembly = InlineAssembly;
}

#[derive(Clone, Debug)]
pub struct Name {
    pub text: String,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub struct Expr {
    pub kind: ExprKind,
    pub span: Span,
}

#[derive(Clone, Debug)]
pub enum ExprKind {
    Integer(i32),
    /// The bits of an IEEE single.
    Float(u32),
    /// `"abc"` is a list of three of these, each with the span of the whole string.
    Character(u8),
    Name(String),
    /// `(x)` or `+x`
    Group(Box<Expr>),
    /// `(a, b)`
    Tuple(Vec<Expr>),
    Unary(Unary, Box<Expr>),
    Binary(Binary, Box<Expr>, Box<Expr>),
    Conditional {
        test: Box<Expr>,
        then: Box<Expr>,
        otherwise: Box<Expr>,
    },
    /// `BYTE[address]`
    Memory {
        width: Width,
        address: Box<Expr>,
    },
    /// `base[index]`; a range is for the bits of a register.
    Index {
        base: Box<Expr>,
        index: Box<Item<Expr>>,
    },
    /// `base.BYTE`
    Resize {
        base: Box<Expr>,
        width: Width,
    },
    /// `base.[bits]`
    Bits {
        base: Box<Expr>,
        bits: Box<Item<Expr>>,
    },
    /// `base.name`, or `base#name`
    Member {
        base: Box<Expr>,
        name: Name,
    },
    /// `callee(arguments)`, with `:results` after it for a method pointer.
    Call {
        callee: Box<Expr>,
        arguments: Vec<Expr>,
        results: Option<usize>,
    },
    /// `\call`
    Trap(Box<Expr>),
    /// `@x`
    Address(Box<Expr>),
    /// `@@x`
    ObjectAddress(Box<Expr>),
    /// `@@@x`
    AbsoluteAddress(Box<Expr>),
    /// `target := value`, or `target += value`
    Assign {
        target: Box<Expr>,
        operator: Option<Binary>,
        value: Box<Expr>,
    },
    /// `target \ value`
    Exchange {
        target: Box<Expr>,
        value: Box<Expr>,
    },
    Modify {
        target: Box<Expr>,
        modifier: Modifier,
    },
    Lookup {
        kind: LookupKind,
        selector: Box<Expr>,
        items: Vec<Item<Expr>>,
    },
    /// `STRING(...)` or `@"..."`
    String(Vec<Expr>),
    /// `CONSTANT(x)`
    Constant(Box<Expr>),
    Convert(Conversion, Box<Expr>),
    /// `BYTE(...)`, `WORD(...)` and `LONG(...)`; or `LSTRING(...)`, which is `counted`: its first byte is its length.
    Data {
        items: Vec<(Width, Expr)>,
        counted: bool,
    },
    /// `call:results`, where a constant or a structure gives the number.
    Returning {
        call: Box<Expr>,
        results: Box<Expr>,
    },
    /// `#label`, and what is inside `REG[...]`
    RegisterNumber(Box<Expr>),
    /// `^@x`
    FieldPointer(Box<Expr>),
    /// `FIELD[pointer]`
    Field(Box<Expr>),
    /// `[p]`: the pointer itself, where `p` is what it points at.
    Pointer(Box<Expr>),
    /// `[++]p` or `p[--]`
    Stepped {
        pointer: Box<Expr>,
        step: Modifier,
    },
    /// `a :=: b`
    Swap(Box<Expr>, Box<Expr>),
    SizeOf(Box<Expr>),
    OffsetOf(Box<Expr>),
    /// `None` in a build without them.
    Debug(Option<Box<Debug>>),
}

#[derive(Clone, Debug)]
pub struct Debug {
    /// The bit of `DEBUG_MASK` that `DEBUG[channel]` needs.
    pub channel: Option<Expr>,
    pub operands: Vec<Expr>,
    pub script: Rc<dyn Script>,
}

pub struct InlineAssembly {
    pub origin: Origin,
    pub lines: Vec<AssemblyLine>,
}

pub enum Origin {
    /// Wherever the compiler likes.
    Free,
    /// `ORG start, limit`
    Cog(Vec<Expr>),
    Hub,
}

impl Expr {
    pub fn new(kind: ExprKind, span: Span) -> Self {
        Self { kind, span }
    }
}

pub type AssemblyLine = propfan_pasm::Line<Expr>;

pub enum Line {
    Constants(Vec<ConstantItem>),
    Variables(Vec<Declaration>),
    Object(ObjectDeclaration),
    Header(Header),
    /// What a CASE arm has before its colon.
    Labels(Vec<Item<Expr>>),
    /// One expression of an assembly line; a string makes several.
    Operands(Vec<Expr>),
    If(Condition<Expr>),
    ElseIf(Condition<Expr>),
    Else,
    Case {
        selector: Expr,
        fast: bool,
    },
    Repeat(Loop<Syntax>),
    /// The `WHILE` or `UNTIL` after a loop's body.
    LoopEnd(Condition<Expr>),
    /// A statement that has no body.
    Simple(StatementKind<Syntax>),
}

impl Line {
    /// The statement that a list makes: a grammar reads `a, b := c, d` as `a`, `b := c` and `d`.
    pub fn from_list(mut list: Vec<Expr>) -> Option<Self> {
        let assigns = |expr: &Expr| matches!(expr.kind, ExprKind::Assign { operator: None, .. });
        let to_tuple = |expr: &Expr| match &expr.kind {
            ExprKind::Assign { target, .. } => matches!(target.kind, ExprKind::Tuple(_)),
            _ => false,
        };
        if list.len() == 1 && !to_tuple(&list[0]) {
            return list.pop().map(|expr| Self::Simple(StatementKind::Expr(expr)));
        }
        let mut values = list.split_off(list.iter().position(assigns)? + 1);
        let ExprKind::Assign { target, value, .. } = list.pop()?.kind else { return None };
        values.insert(0, *value);
        match target.kind {
            ExprKind::Tuple(targets) => list.extend(targets),
            _ => list.push(*target),
        }
        Some(Self::Simple(StatementKind::AssignSeveral { targets: list.into_iter().map(Some).collect(), values }))
    }
}

#[derive(Clone, Debug)]
pub enum ConstantItem {
    /// flexspin's `%INTERFACE name(methods)`
    Interface { name: Name, methods: Vec<Header> },
    /// `STRUCT name(members)`, or `STRUCT name = other`
    Structure { name: Name, members: Vec<Declaration>, same_as: Option<Expr> },
    /// `name = value`
    Define { name: Name, value: Expr },
    /// `#start[step]`
    Restart { start: Expr, step: Option<Expr> },
    /// `name[count]`
    Enumerate { name: Name, count: Option<Expr> },
}

/// A variable of an object or a method, a parameter, a result or a structure's member.
#[derive(Clone, Debug)]
pub struct Declaration {
    pub name: Name,
    /// In a VAR line, `None` continues the size before it.
    pub width: Option<Width>,
    pub count: Option<Expr>,
    pub default: Option<Expr>,
    /// What other languages should take a parameter or result for.
    pub hint: Option<Type>,
    /// The name of a structure, in place of `width`.
    pub structure: Option<Expr>,
    /// It points at something of that width or structure.
    pub is_pointer: bool,
    /// Of a member.
    pub bit_fields: Vec<(Name, Item<Expr>)>,
    /// `ALIGNW` or `ALIGNL`, which has no name and takes no room.
    pub alignment: Option<Width>,
}

impl Declaration {
    pub fn new(name: Name) -> Self {
        Self {
            name,
            width: None,
            count: None,
            default: None,
            hint: None,
            structure: None,
            is_pointer: false,
            bit_fields: Vec::new(),
            alignment: None,
        }
    }
}

#[derive(Clone, Debug)]
pub struct ObjectDeclaration {
    pub name: Name,
    pub count: Option<Expr>,
    pub file: Name,
    pub overrides: Vec<(Name, Expr)>,
    /// `name = "file"` has no instance, and gives meaning to `name[pointer]`.
    pub is_abstract: bool,
}

/// A PUB or PRI line.
#[derive(Clone, Debug)]
pub struct Header {
    pub name: Name,
    pub parameters: Vec<Declaration>,
    pub results: Vec<Declaration>,
    pub locals: Vec<Declaration>,
    /// `PUB name = other`
    pub alias_of: Option<Name>,
}

impl Header {
    pub fn new(name: Name) -> Self {
        Self { name, parameters: Vec::new(), results: Vec::new(), locals: Vec::new(), alias_of: None }
    }

    pub fn variables(&self) -> impl Iterator<Item = &Declaration> {
        self.parameters.iter().chain(&self.results).chain(&self.locals)
    }
}
