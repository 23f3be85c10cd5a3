//! Tells which objects the official compilers would compile to the same bytes. They keep one copy of those, so the
//! instances of all share a DAT block.
//!
//! An object is described as text that has all that its bytes would, and no names or places.

use std::fmt::{Debug, Write};

use propfan_frontend::Object;
use propfan_ir::{FuncId, GlobalId, Module, RelocationTarget};

use crate::Rules;
use crate::statement::{Body, Item, Loop, StatementKind};
use crate::tree::{Base, Callee, Expr, ExprKind, Instance, Place, Resolved, ResolvedObject};

pub fn describe(object: &ResolvedObject, rules: &Rules, module: &Module) -> String {
    let mut writer = Writer { text: String::new(), object, module, folds_constants: rules.p2_assembly };
    writer.put(rules.implicit_result);
    writer.global(object.data);
    for child in &object.children {
        // Children that are alike have been given the same DAT block.
        match ResolvedObject::of(&child.object) {
            Some(resolved) => writer.put(resolved.data),
            None => writer.put(std::ptr::from_ref::<Object>(&child.object)),
        }
        let offsets = (0..child.count).map(|index| child.offset + index * child.object.instance_size);
        writer.put(offsets.collect::<Vec<_>>());
    }
    for method in object.table() {
        writer.put((method.frame.size, method.frame.parameters.len(), method.result_count));
        writer.body(&method.body);
    }
    writer.text
}

struct Writer<'a> {
    text: String,
    object: &'a ResolvedObject,
    module: &'a Module,
    /// Spin2's compiler does, and Spin's does not.
    folds_constants: bool,
}

impl Writer<'_> {
    fn put(&mut self, part: impl Debug) {
        _ = write!(self.text, "{part:?} ");
    }

    fn global(&mut self, id: GlobalId) {
        let global = &self.module.globals[id];
        self.put(&global.bytes);
        for relocation in &global.relocations {
            let other = Some(relocation.target).filter(|&target| target != RelocationTarget::Global(id));
            self.put((relocation.offset, relocation.addend, relocation.position, other));
        }
    }

    fn body(&mut self, body: &Body<Resolved>) {
        self.put(body.len());
        for statement in body {
            let kind = &statement.kind;
            self.put((std::mem::discriminant(kind), kind.operands().len(), kind.bodies().len()));
            match kind {
                StatementKind::AssignSeveral { targets, .. } => {
                    self.put(targets.iter().map(Option::is_some).collect::<Vec<_>>());
                }
                StatementKind::If { branches, .. } => {
                    self.put(branches.iter().map(|(condition, _)| condition.negated).collect::<Vec<_>>());
                }
                StatementKind::Case { arms, fast, .. } => {
                    self.put((fast, arms.iter().map(|arm| ranges(&arm.labels)).collect::<Vec<_>>()));
                }
                StatementKind::Repeat { control: control @ (Loop::TestFirst(test) | Loop::TestLast(test)), .. } => {
                    self.put((std::mem::discriminant(control), test.negated));
                }
                StatementKind::Outer { quits, .. } => self.put(quits),
                StatementKind::Assembly(assembly) => {
                    self.put((assembly.code.origin, assembly.code.end));
                    self.global(assembly.code.code);
                }
                _ => {}
            }
            for target in kind.targets() {
                self.place(target);
                target.operands().for_each(|operand| self.expr(operand));
            }
            kind.operands().into_iter().for_each(|operand| self.expr(operand));
            kind.bodies().into_iter().for_each(|body| self.body(body));
        }
    }

    fn expr(&mut self, expr: &Expr) {
        if let Some(number) = expr.constant.filter(|_| self.folds_constants) {
            return self.put(number);
        }
        self.put(std::mem::discriminant(&expr.kind));
        match &expr.kind {
            ExprKind::Constant(number) => self.put(number),
            ExprKind::Bytes(bytes) => self.put(bytes),
            ExprKind::Global(global) => self.global(*global),
            ExprKind::Read(place)
            | ExprKind::Address(place)
            | ExprKind::FieldPointer(place)
            | ExprKind::Exchange { target: place, .. } => self.place(place),
            ExprKind::Function(function) => self.function(*function),
            ExprKind::Script { script, .. } => self.put(script),
            ExprKind::InstanceAddress(instance) => self.instance(instance),
            ExprKind::MethodPointer { instance, function } | ExprKind::StartCog { instance, function, .. } => {
                self.instance(instance);
                self.function(*function);
            }
            ExprKind::Unary(operator, _) => self.put(operator),
            ExprKind::Binary(operator, ..) => self.put(operator),
            ExprKind::Assign { target, operator, .. } => {
                self.put(operator);
                self.place(target);
            }
            ExprKind::Modify { target, modifier } => {
                self.put(modifier);
                self.place(target);
            }
            ExprKind::Lookup { kind, items, .. } => self.put((kind, ranges(items))),
            ExprKind::Call(call) | ExprKind::Trap(call) => {
                self.put(call.results);
                if let Callee::Method { instance, function } = &call.callee {
                    self.instance(instance);
                    self.function(*function);
                }
            }
            ExprKind::Builtin { builtin, .. } => self.put(builtin.name),
            ExprKind::Intrinsic { op, .. } => self.put(op),
            ExprKind::Each(_) | ExprKind::ObjectAddress(_) | ExprKind::Conditional { .. } => {}
        }
        expr.kind.for_each_operand(&mut |operand| self.expr(operand));
        self.text.push(')');
    }

    fn place(&mut self, place: &Place) {
        let size = place.structure.as_ref().map(|structure| structure.size);
        let bits = place.bits.as_ref().map(|bits| bits.last.is_some());
        self.put((std::mem::discriminant(&place.base), place.width, place.index.is_some(), bits, size));
        match &place.base {
            Base::Frame { offset } | Base::Data { offset } => self.put(offset),
            Base::Instance { instance, offset } => {
                self.instance(instance);
                self.put(offset);
            }
            Base::Register(first) | Base::Registers { first, .. } => self.put(first),
            Base::CogVariable(name) => self.put(name),
            Base::Address(_) | Base::Field(_) => {}
        }
    }

    fn instance(&mut self, instance: &Instance) {
        self.put(std::mem::discriminant(instance));
        if let Instance::Child { child, index } = instance {
            self.put((child, index.is_some()));
        }
    }

    /// A method is known by its place in its object's table.
    fn function(&mut self, function: FuncId) {
        let children = self.object.children.iter().filter_map(|child| ResolvedObject::of(&child.object));
        match [self.object].into_iter().chain(children).find_map(|object| object.slot_of(function)) {
            Some(slot) => self.put(slot),
            None => self.put(function),
        }
    }
}

/// Which items are ranges.
fn ranges(items: &[Item<Expr>]) -> Vec<bool> {
    items.iter().map(|item| item.last.is_some()).collect()
}
