//! One line of assembly, with the host's expressions at its leaves.

use propfan_frontend::Span;
use propfan_ir::Width;
use propfan_isa::p2::{Combine, Update};
use propfan_isa::{Condition, Flags, p1};

#[derive(Clone, Debug)]
pub struct Line<E> {
    pub(crate) label: Option<Label>,
    pub(crate) statement: Statement<E>,
    /// Of the statement's keyword, or else of the label.
    pub(crate) span: Span,
}

/// The name of a local label keeps its `:` or `.`.
#[derive(Clone, Debug)]
pub struct Label {
    pub name: String,
    pub span: Span,
}

impl Label {
    /// Whether the name holds only as far as the next label that is not local.
    pub fn is_local(&self) -> bool {
        is_local(&self.name)
    }
}

pub(crate) fn is_local(name: &str) -> bool {
    name.starts_with([':', '.'])
}

impl<E> Line<E> {
    pub fn label(&self) -> Option<&Label> {
        self.label.as_ref()
    }

    /// The place of the mnemonic, if the line is an instruction.
    pub fn instruction(&self) -> Option<Span> {
        matches!(self.statement, Statement::Instruction(_) | Statement::SetClock(_)).then_some(self.span)
    }

    /// Adds a `DEBUG` statement to a line that was parsed as far as that word: a label, a condition, both or neither.
    pub fn debug(self, statement: E, span: Span) -> Self {
        let condition = match self.statement {
            Statement::Condition(condition) => condition,
            _ => Condition::ALWAYS,
        };
        Self { label: self.label, statement: Statement::Debug { condition, statement }, span }
    }
}

/// Gives each label in a namespace its full name, `namespace.label`.
pub fn qualify_labels<E>(lines: &mut [Line<E>]) {
    let (mut namespace, mut open_choices) = (None, 0_usize);
    for line in lines {
        match line.statement {
            Statement::Choice(Choice::If(_)) => open_choices += 1,
            Statement::Choice(Choice::EndOrLabel) if open_choices == 0 => {
                line.label = Some(Label { name: "end".into(), span: line.span });
                line.statement = Statement::Empty;
            }
            Statement::Choice(Choice::End | Choice::EndOrLabel) => open_choices = open_choices.saturating_sub(1),
            _ => {}
        }
        match (&line.statement, &mut line.label, &namespace) {
            (Statement::Namespace(name), ..) => namespace = name.clone(),
            (_, Some(label), Some(namespace)) if !label.is_local() => {
                label.name = format!("{namespace}.{}", label.name)
            }
            _ => {}
        }
    }
}

#[derive(Clone, Debug)]
pub(crate) enum Statement<E> {
    Empty,
    /// A condition that awaits [`Line::debug`].
    Condition(Condition),
    Data {
        width: Width,
        must_fit: bool,
        items: Vec<Item<E>>,
    },
    File(String),
    Directive {
        directive: Directive,
        arguments: Vec<Term<E>>,
    },
    Ditto(Term<E>),
    DittoEnd,
    Choice(Choice<E>),
    /// flexspin's `%NAMESP`. Without a name it returns to the object's own names.
    Namespace(Option<String>),
    Instruction(Instruction<E>),
    SetClock(Condition),
    Debug {
        condition: Condition,
        statement: E,
    },
}

/// A line of flexspin's conditional assembly.
#[derive(Clone, Debug)]
pub(crate) enum Choice<E> {
    If(Term<E>),
    /// `ELSE` has no condition.
    ElseIf(Option<Term<E>>),
    End,
    /// A bare `END` on the P1, which [`qualify_labels`] makes a label where no `IF` is open.
    EndOrLabel,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Directive {
    Org,
    /// The P1's `ORGX`: the cog address stays at 0.
    OrgFrozen,
    OrgHub,
    OrgFill,
    Reserve,
    Fit,
    Align(Width),
}

#[derive(Clone, Debug)]
pub(crate) struct Term<E> {
    pub expression: E,
    pub span: Span,
    /// The name that is the whole expression, if it is one.
    pub name: Option<String>,
    /// The whole expression, if it is a character or a number that does not look like a register.
    pub literal: Option<String>,
}

#[derive(Clone, Debug)]
pub(crate) struct Item<E> {
    pub encoding: Encoding,
    pub value: Term<E>,
    pub count: Option<Term<E>>,
}

#[derive(Clone, Copy, Debug)]
pub(crate) enum Encoding {
    Fixed(Width),
    /// `FVAR` or `FVARS`: one to four bytes, as `RFVAR` and `RFVARS` read them.
    Variable {
        signed: bool,
    },
}

#[derive(Clone, Debug)]
pub(crate) struct Instruction<E> {
    pub condition: Condition,
    /// As the table spells it.
    pub mnemonic: &'static str,
    pub operands: Vec<Operand<E>>,
    pub effects: Effects,
}

impl<E> Instruction<E> {
    pub fn p1_opcode(&self) -> Option<p1::Opcode> {
        p1::Opcode::named(self.mnemonic).next()
    }
}

#[derive(Clone, Copy, Debug)]
pub(crate) struct Effects {
    pub flags: Flags,
    pub combine: Combine,
    /// The P1's `wr` or `nr`.
    pub write_result: Option<bool>,
}

impl Effects {
    pub const NONE: Self = Self { flags: Flags::NONE, combine: Combine::Set, write_result: None };
}

#[derive(Clone, Debug)]
pub(crate) enum Operand<E> {
    Value { prefix: Prefix, term: Term<E> },
    Pointer { ptrb: bool, update: Update, down: bool, index: Option<(Prefix, Term<E>)>, span: Span },
}

impl<E> Operand<E> {
    pub fn prefix(&self) -> Prefix {
        match self {
            Self::Value { prefix, .. } => *prefix,
            Self::Pointer { .. } => Prefix::Immediate,
        }
    }

    /// The name of the register, if that is all there is to the operand.
    pub fn register_name(&self) -> Option<&str> {
        match self {
            Self::Value { prefix: Prefix::None, term } => term.name.as_deref(),
            _ => None,
        }
    }

    /// The number that is all there is to the operand.
    pub fn register_literal(&self) -> Option<&str> {
        match self {
            Self::Value { prefix: Prefix::None, term } => term.literal.as_deref(),
            _ => None,
        }
    }

    pub fn span(&self) -> Span {
        match self {
            Self::Value { term: Term { span, .. }, .. } | Self::Pointer { span, .. } => *span,
        }
    }
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Prefix {
    None,
    /// `#`
    Immediate,
    /// `##`
    Augmented,
    /// `#\`
    Absolute,
    /// `@`, before the label at which a `REP` block ends.
    BlockEnd,
}
