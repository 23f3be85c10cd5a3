//! What every frontend shares.
//!
//! A frontend is one function, `compile(&Unit, &mut dyn Host) -> Result<Object, Reported>`. It gets decoded and
//! preprocessed text, adds functions and globals to the host's IR module, and returns the [`Object`] that users of the
//! file see, whatever their language. Nothing here touches files or terminals.

pub mod baud;
pub mod clock;
mod conventions;
mod diagnostic;
pub mod encoding;
mod host;
pub mod method_pointer;
mod object;
mod options;
pub mod p2_symbols;
pub mod preprocess;
pub mod render;
mod source;
pub mod whole_program;

pub use conventions::Conventions;
pub use diagnostic::{Diagnostic, Label, Reported, Severity, nearest};
pub use host::{Host, Unit};
pub use object::{
    Argument, BitField, Constant, Entry, Member, Method, NameMap, Object, Parameter, Signature, Structure, Type,
    Variable, method_name,
};
pub use options::{Language, Options, Timing};
pub use source::{FileId, Position, Source, Sources, Span};
