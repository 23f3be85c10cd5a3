//! SEND and RECV: method pointers that a method inherits from its caller, and may change only for itself and its callees.
//!
//! Each is a cog variable. Only a method that assigns one pays for that rule, by being wrapped in a function that puts
//! the old pointers back, even after an abort.

use propfan_ir::{CogVariable, FuncId, Function, FunctionBuilder, Module, Op, Terminator};
use propfan_spin_core::Builtin;

pub static SEND: Builtin = Builtin::command("send", 1, |l, args| l.call_runtime("spin2/streams", "emit", args));
pub static RECV: Builtin =
    Builtin::command("recv", 0, |l, _| l.call_runtime("spin2/streams", "take", &[])).with_results(1);

pub fn restore_on_exit(method: FuncId, module: &mut Module) {
    let function = &module.functions[method];
    let is_assigned = |variable: &CogVariable| {
        [SEND.name, RECV.name].contains(&module.cog_variables[*variable].name.as_str())
            && function.insts.values().any(|inst| inst.op == Op::WriteVariable(*variable))
    };
    let assigned: Vec<CogVariable> = module.cog_variables.keys().filter(is_assigned).collect();
    if assigned.is_empty() {
        return;
    }
    let mut wrapper = Function::new(function.name.clone(), function.parameters().len(), function.result_count);
    wrapper.position = function.position;
    let (arguments, result_count) = (wrapper.parameters().to_vec(), wrapper.result_count);
    let body = module.functions.push(function.clone());

    let mut builder = FunctionBuilder::new(wrapper);
    let inherited: Vec<_> = assigned.iter().map(|&variable| builder.value(Op::ReadVariable(variable), &[])).collect();
    let results = builder.emit(Op::Call { callee: body, trapped: true }, &arguments, 2 + result_count);
    for (variable, pointer) in assigned.into_iter().zip(inherited) {
        builder.effect(Op::WriteVariable(variable), &[pointer]);
    }
    let (aborted, returned) = (builder.new_block(), builder.new_block());
    builder.branch(results[0], aborted, returned);
    builder.switch_to(aborted);
    builder.terminate(Terminator::Abort(results[1]));
    builder.switch_to(returned);
    builder.ret(&results[2..]);
    module.functions[method] = builder.finish();
}
