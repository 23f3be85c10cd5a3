//! What Spin and Spin2 share. A [`Dialect`] brings the tokens, the grammar of one line, the builtins and the rules of
//! evaluation; this crate does the rest:
//!
//! text, by [`parse`], to [`syntax`]; then by `resolve` to the [`tree`]; then by [`lower`] to the IR.

mod dialect;
mod extensions;
mod likeness;
pub mod limits;
pub mod lower;
pub mod mixed;
pub mod operators;
pub mod parse;
mod resolve;
pub mod statement;
pub mod syntax;
pub mod timing;
pub mod tree;
mod warnings;

use std::rc::Rc;

pub use dialect::{Builtin, Dialect, Predefined, Rules, Script};
pub use extensions::EXTENSIONS;
use propfan_frontend::{Host, Object, Reported, Unit};

/// Compiles one object. Its `details` are its [`tree::ResolvedObject`]; for bytecode, that is all that is made.
pub fn compile(dialect: &dyn Dialect, unit: &Unit, host: &mut dyn Host) -> Result<Object, Reported> {
    let (mut object, mut resolved) = resolve::resolve_object(dialect, unit, host)?;
    if host.conventions().equal_objects_share_data && !unit.is_top && !unit.is_runtime && !host.options().bytecode {
        let likeness = likeness::describe(&resolved, dialect.rules(), host.module());
        resolved.data = host.shared_data(likeness, resolved.data);
    }
    for method in &resolved.methods {
        let mark = host.report_count();
        warnings::warnings(method, dialect.rules()).into_iter().for_each(|warning| host.report(warning));
        host.set_aside(mark, Some(method.function));
    }
    if !host.options().bytecode {
        lower::lower_object(dialect, unit, &resolved, host);
    }
    object.details = Some(Rc::new(resolved));
    Ok(object)
}
