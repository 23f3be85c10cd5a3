//! The types of values, and how much room they take.

use std::fmt;
use std::rc::Rc;

use crate::code::{Code, Scalar};
use crate::symbols::Class;

#[derive(Clone)]
pub enum Type {
    /// Of 1, 2, 4 or 8 bytes. A narrow value is always held extended to a long.
    Integer {
        bytes: u8,
        signed: bool,
    },
    /// -1 or 0.
    Boolean,
    /// IEEE, or 16.16 with `--fixedreal`.
    Single,
    Any,
    String,
    Pointer {
        target: Rc<Type>,
        read_only: bool,
    },
    /// A value of this type or the next is its address.
    Array {
        element: Rc<Type>,
        first: i32,
        count: u32,
    },
    Class(Rc<Class>),
    /// A method pointer.
    Routine(Rc<Signature>),
    /// What a call gives when it has no result, or more than one.
    Several(Rc<[Type]>),
}

pub struct Signature {
    pub parameters: Vec<Parameter>,
    pub results: Vec<Type>,
}

#[derive(Clone)]
pub struct Parameter {
    pub name: Rc<str>,
    pub ty: Type,
    /// The argument is an address. So it is for every array and class; with `byval` the callee makes the copy.
    pub by_reference: bool,
    pub read_only: bool,
    pub default: Option<Code>,
}

impl Type {
    pub const INTEGER: Self = Self::Integer { bytes: 4, signed: true };
    pub const UNSIGNED: Self = Self::Integer { bytes: 4, signed: false };
    pub const UBYTE: Self = Self::Integer { bytes: 1, signed: false };
    pub const WIDE: Self = Self::Integer { bytes: 8, signed: true };

    pub fn named(name: &str) -> Option<Self> {
        let integer = |bytes, signed| Self::Integer { bytes, signed };
        Some(match name {
            "byte" => integer(1, true),
            "ubyte" => Self::UBYTE,
            "short" => integer(2, true),
            "ushort" | "word" => integer(2, false),
            "integer" | "long" => Self::INTEGER,
            "uinteger" | "ulong" => Self::UNSIGNED,
            "longint" => Self::WIDE,
            "ulongint" => integer(8, false),
            "single" | "double" => Self::Single,
            "boolean" => Self::Boolean,
            "string" => Self::String,
            "any" => Self::Any,
            _ => return None,
        })
    }

    pub fn pointer_to(target: Self, read_only: bool) -> Self {
        Self::Pointer { target: Rc::new(target), read_only }
    }

    pub fn of_results(results: &[Self]) -> Self {
        match results {
            [only] => only.clone(),
            _ => Self::Several(results.into()),
        }
    }

    /// A class must have been laid out.
    pub fn size(&self) -> u32 {
        match self {
            Self::Integer { bytes, .. } => u32::from(*bytes),
            Self::Array { element, count, .. } => element.size() * count,
            Self::Class(class) => class.size(),
            _ => 4,
        }
    }

    pub fn alignment(&self) -> u32 {
        match self {
            Self::Integer { bytes, .. } => u32::from(*bytes).min(4),
            Self::Array { element, .. } => element.alignment(),
            _ => 4,
        }
    }

    /// How many longs a value travels in.
    pub fn longs(&self) -> usize {
        match self {
            Self::Integer { bytes: 8, .. } => 2,
            Self::Several(types) => types.iter().map(Self::longs).sum(),
            _ => 1,
        }
    }

    pub fn scalar(&self) -> Scalar {
        match *self {
            Self::Integer { bytes, signed } => Scalar { bytes, signed },
            _ => Scalar::LONG,
        }
    }

    pub fn is_aggregate(&self) -> bool {
        matches!(self, Self::Array { .. } | Self::Class(_))
    }

    pub fn is_wide(&self) -> bool {
        matches!(self, Self::Integer { bytes: 8, .. })
    }

    pub fn is_unsigned_long(&self) -> bool {
        matches!(self, Self::Integer { bytes: 4, signed: false })
    }

    pub fn is_number(&self) -> bool {
        matches!(self, Self::Integer { .. } | Self::Boolean | Self::Single | Self::Any)
    }

    pub fn is_address(&self) -> bool {
        matches!(self, Self::String | Self::Pointer { .. } | Self::Routine(_))
    }

    /// Whether a value can serve as a string.
    pub fn is_text(&self) -> bool {
        match self {
            Self::Pointer { target: element, .. } | Self::Array { element, .. } => {
                matches!(**element, Self::Integer { bytes: 1, .. })
            }
            _ => matches!(self, Self::String),
        }
    }

    /// Whether the collector must look into a variable of this type.
    pub fn holds_pointers(&self) -> bool {
        match self {
            Self::Array { element, .. } => element.holds_pointers(),
            Self::Class(class) => class.layout.borrow().holds_pointers,
            _ => self.is_address() || matches!(self, Self::Any),
        }
    }

    /// The type in which arithmetic on this one is done.
    pub fn widened(&self) -> Self {
        match self {
            Self::Integer { bytes: 1 | 2, .. } | Self::Boolean => Self::INTEGER,
            _ => self.clone(),
        }
    }

    /// An array stands for a pointer to its first element wherever it is not copied.
    pub fn decayed(&self) -> Self {
        match self {
            Self::Array { element, .. } => Self::Pointer { target: element.clone(), read_only: false },
            _ => self.clone(),
        }
    }

    /// How deep the type is built, without entering classes.
    pub fn depth(&self) -> usize {
        1 + match self {
            Self::Pointer { target: inner, .. } | Self::Array { element: inner, .. } => inner.depth(),
            _ => 0,
        }
    }
}

impl PartialEq for Type {
    fn eq(&self, other: &Self) -> bool {
        match (self, other) {
            (Self::Integer { .. }, Self::Integer { .. }) => self.scalar() == other.scalar(),
            (Self::Pointer { target: a, .. }, Self::Pointer { target: b, .. }) => a == b,
            (Self::Array { element: a, count: m, .. }, Self::Array { element: b, count: n, .. }) => a == b && m == n,
            (Self::Class(a), Self::Class(b)) => a.is(b),
            (Self::Routine(a), Self::Routine(b)) => Rc::ptr_eq(a, b) || (a.can_serve_as(b) && b.can_serve_as(a)),
            (Self::Several(a), Self::Several(b)) => a == b,
            _ => std::mem::discriminant(self) == std::mem::discriminant(other),
        }
    }
}

impl Parameter {
    pub fn new(name: &str, ty: Type) -> Self {
        Self { name: name.into(), ty, by_reference: false, read_only: false, default: None }
    }

    pub fn longs(&self) -> usize {
        if self.by_reference { 1 } else { self.ty.longs() }
    }
}

impl Signature {
    /// An array or class is returned through an address that follows the arguments.
    pub fn aggregate_result(&self) -> Option<&Type> {
        self.results.first().filter(|result| result.is_aggregate())
    }

    /// Counts `self`.
    pub fn argument_longs(&self) -> usize {
        1 + self.parameters.iter().map(Parameter::longs).sum::<usize>() + usize::from(self.aggregate_result().is_some())
    }

    pub fn result_longs(&self) -> usize {
        self.results.iter().filter(|result| !result.is_aggregate()).map(Type::longs).sum()
    }

    /// Whether a call made for `wanted` means the same to this routine. Results may be dropped or missing.
    pub fn can_serve_as(&self, wanted: &Self) -> bool {
        let alike = |a: &Type, b: &Type| match (a, b) {
            (Type::Any, other) | (other, Type::Any) => other.longs() == 1,
            (Type::Single | Type::Class(_), _) | (_, Type::Single | Type::Class(_)) => a == b,
            _ => a.longs() == b.longs() && a.is_address() == b.is_address(),
        };
        let passed_alike = |(a, b): (&Parameter, &Parameter)| {
            alike(&a.ty, &b.ty) && (a.by_reference == b.by_reference || a.ty == Type::Any || b.ty == Type::Any)
        };
        self.argument_longs() == wanted.argument_longs()
            && self.parameters.iter().zip(&wanted.parameters).all(passed_alike)
            && self.results.iter().zip(&wanted.results).all(|(a, b)| alike(a, b))
    }
}

impl fmt::Display for Type {
    fn fmt(&self, out: &mut fmt::Formatter) -> fmt::Result {
        match self {
            Self::Integer { bytes, signed } => {
                let name = ["byte", "short", "integer", "longint"][bytes.trailing_zeros() as usize];
                write!(out, "{}{name}", if *signed { "" } else { "u" })
            }
            Self::Boolean => out.write_str("boolean"),
            Self::Single => out.write_str("single"),
            Self::Any => out.write_str("any"),
            Self::String => out.write_str("string"),
            Self::Pointer { target, read_only } => {
                write!(out, "{}{target} ptr", if *read_only { "const " } else { "" })
            }
            Self::Array { element, first, count } => {
                write!(out, "{element}({first} to {})", i64::from(*first) + i64::from(*count) - 1)
            }
            Self::Class(class) => out.write_str(&class.name),
            Self::Routine(signature) => {
                let parameters = listed(signature.parameters.iter().map(|parameter| &parameter.ty));
                match signature.results.as_slice() {
                    [] => write!(out, "sub({parameters})"),
                    results => write!(out, "function({parameters}) as {}", listed(results)),
                }
            }
            Self::Several(types) => out.write_str(&listed(types.iter())),
        }
    }
}

/// Routines within routines are not spelled out, since aliases can make such a list grow exponentially.
fn listed<'a>(types: impl IntoIterator<Item = &'a Type>) -> String {
    let brief = |ty: &Type| if matches!(ty, Type::Routine(_)) { "function".into() } else { ty.to_string() };
    types.into_iter().map(brief).collect::<Vec<String>>().join(", ")
}
