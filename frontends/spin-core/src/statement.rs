//! Statements, whose shape is the same before and after names are resolved.

use propfan_frontend::Span;

/// What statements are made of at one stage.
pub trait Stage {
    type Expr;
    /// What can be assigned to.
    type Place;
    type Assembly;
}

pub type Body<S> = Vec<Statement<S>>;

pub struct Statement<S: Stage> {
    pub kind: StatementKind<S>,
    /// Its first line.
    pub span: Span,
}

pub enum StatementKind<S: Stage> {
    /// Evaluated for its effect.
    Expr(S::Expr),
    /// `a, b := c, d`. A target of `None` drops its value.
    AssignSeveral {
        targets: Vec<Option<S::Place>>,
        values: Vec<S::Expr>,
    },
    If {
        branches: Vec<(Condition<S::Expr>, Body<S>)>,
        otherwise: Option<Body<S>>,
    },
    Case {
        selector: S::Expr,
        arms: Vec<Arm<S>>,
        other: Option<Body<S>>,
        fast: bool,
    },
    Repeat {
        control: Loop<S>,
        body: Body<S>,
    },
    Next,
    Quit,
    /// NEXT or QUIT for the loop that is a constant number of `levels` further out.
    Outer {
        levels: S::Expr,
        quits: bool,
    },
    Return(Vec<S::Expr>),
    Abort(Option<S::Expr>),
    Assembly(S::Assembly),
}

#[derive(Clone, Debug)]
pub struct Condition<E> {
    pub test: E,
    /// Written with `IFNOT`, `ELSEIFNOT` or `UNTIL`.
    pub negated: bool,
}

pub struct Arm<S: Stage> {
    pub labels: Vec<Item<S::Expr>>,
    pub body: Body<S>,
}

/// A value, or a range `first..last`, which may run either way.
#[derive(Clone, Debug)]
pub struct Item<E> {
    pub first: E,
    pub last: Option<E>,
}

impl<E> Item<E> {
    pub fn ends(&self) -> impl Iterator<Item = &E> {
        std::iter::once(&self.first).chain(&self.last)
    }
}

pub enum Loop<S: Stage> {
    Forever,
    Count(S::Expr),
    TestFirst(Condition<S::Expr>),
    TestLast(Condition<S::Expr>),
    Range(Box<Range<S>>),
}

/// `REPEAT variable FROM from TO to STEP step`
pub struct Range<S: Stage> {
    pub variable: S::Place,
    pub from: S::Expr,
    pub to: S::Expr,
    pub step: Option<S::Expr>,
}

impl<S: Stage> StatementKind<S> {
    /// The expressions that are its own, and not those of its bodies or targets.
    pub fn operands(&self) -> Vec<&S::Expr> {
        match self {
            Self::Expr(expr) | Self::Abort(Some(expr)) | Self::Outer { levels: expr, .. } => vec![expr],
            Self::AssignSeveral { values, .. } | Self::Return(values) => values.iter().collect(),
            Self::If { branches, .. } => branches.iter().map(|(condition, _)| &condition.test).collect(),
            Self::Case { selector, arms, .. } => {
                [selector].into_iter().chain(arms.iter().flat_map(|arm| &arm.labels).flat_map(Item::ends)).collect()
            }
            Self::Repeat { control, .. } => match control {
                Loop::Forever => Vec::new(),
                Loop::Count(count) => vec![count],
                Loop::TestFirst(condition) | Loop::TestLast(condition) => vec![&condition.test],
                Loop::Range(range) => [&range.from, &range.to].into_iter().chain(&range.step).collect(),
            },
            Self::Next | Self::Quit | Self::Abort(None) | Self::Assembly(_) => Vec::new(),
        }
    }

    /// The bodies directly inside it.
    pub fn bodies(&self) -> Vec<&Body<S>> {
        match self {
            Self::If { branches, otherwise } => branches.iter().map(|(_, body)| body).chain(otherwise).collect(),
            Self::Case { arms, other, .. } => arms.iter().map(|arm| &arm.body).chain(other).collect(),
            Self::Repeat { body, .. } => vec![body],
            _ => Vec::new(),
        }
    }
}
