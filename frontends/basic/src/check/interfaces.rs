//! A value of an interface is a row of method pointers, one for each of its methods. Nil selects the interface's own
//! version.

use std::rc::Rc;

use propfan_frontend::Span;
use propfan_ir::Op;

use super::{Checked, Checker, fail};
use crate::code::{Code, LocalId, Scalar, Step};
use crate::symbols::{Class, Symbol, Value};
use crate::syntax::ast::Name;
use crate::types::Type;

impl Checker<'_> {
    /// Begins a method of the current interface: passes the call on, if the class has the method.
    pub(super) fn dispatch(&mut self, method: &Name, arguments: &[LocalId], results: usize) {
        let slot = self.scope.class.slots.borrow().iter().position(|(name, _)| name.key == method.key).unwrap_or(0);
        let pointer = self.keep(Value::integer(Code::This.plus(4 * slot as i32).load(Scalar::LONG))).code;
        let (then, otherwise) = (self.new_label(), self.new_label());
        let arguments: Vec<Code> =
            [pointer.clone()].into_iter().chain(arguments.iter().copied().map(Code::Get)).collect();
        self.emit(Step::Branch { condition: pointer, then, otherwise });
        self.emit(Step::Label(then));
        self.emit(Step::Return(Code::op(Op::CallIndirect { trapped: false }, arguments, results)));
        self.emit(Step::Label(otherwise));
    }

    /// Makes the row for an instance, in the frame.
    pub(super) fn implement(&mut self, value: Value, interface: &Rc<Class>, span: Span) -> Checked<Code> {
        let ty = if let Type::Pointer { target, .. } = &value.ty { target } else { &value.ty };
        let Type::Class(class) = ty else {
            return fail(span, format!("expected a class that implements `{}`, not `{}`", interface.name, value.ty));
        };
        self.lay_out(interface, span)?;
        let mut setup = Vec::new();
        let instance = self.hold(value.code.clone(), &mut setup);
        let row = self.local_block(&Type::Class(interface.clone()), false);
        let slots = interface.slots.borrow().clone();
        for (slot, (name, is_required)) in slots.iter().enumerate() {
            let pointer = match (self.member(class, name)?, self.member(interface, name)?) {
                (Some(Symbol::Routine(given)), Some(Symbol::Routine(wanted)))
                    if given.signature.can_serve_as(&wanted.signature) =>
                {
                    Code::Method(given.function, given.instance.as_ref().unwrap_or(&instance).clone().into())
                }
                (None, _) if !is_required => Code::Int(0),
                (None, _) => {
                    return fail(
                        span,
                        format!("`{}` has no method `{name}`, which `{}` needs", class.name, interface.name),
                    );
                }
                _ => {
                    return fail(
                        span,
                        format!("`{}.{name}` is not the kind of method that `{}` needs", class.name, interface.name),
                    );
                }
            };
            setup.push(row.clone().plus(4 * slot as i32).store(Scalar::LONG, pointer));
        }
        Ok(row.after(setup))
    }
}
