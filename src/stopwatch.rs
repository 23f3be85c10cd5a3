//! Makes a method tell the simulator when it is entered and left, so that its calls can be timed.
//!
//! It stores the system counter at an address where neither chip has RAM. No work moves across a read of the counter,
//! so the method can still be inlined and specialised, and all of it stays between the two stores.

use propfan_ir::{Access, FuncId, Function, FunctionBuilder, Hardware, Module, Op, Terminator};

/// In the P1's ROM, and between the P2's RAM and its mirror.
pub const START_ADDRESS: u32 = 0x8_fff0;
pub const STOP_ADDRESS: u32 = START_ADDRESS + 4;

/// Wraps every function that is called `name`.
pub fn attach(module: &mut Module, name: &str) {
    let named: Vec<FuncId> = module.functions.iter().filter(|(_, it)| *it.name == *name).map(|(id, _)| id).collect();
    for id in named {
        let body = module.functions[id].clone();
        let mut wrapper = Function::new(name, body.parameters().len(), body.result_count);
        (wrapper.position, wrapper.inline) = (body.position, body.inline);
        let callee = module.functions.push(body);
        module.functions[id] = timed_call(FunctionBuilder::new(wrapper), callee);
    }
}

fn timed_call(mut builder: FunctionBuilder, callee: FuncId) -> Function {
    let (arguments, result_count) = (builder.function.parameters().to_vec(), builder.function.result_count);
    signal(&mut builder, START_ADDRESS);
    let outcome = builder.emit(Op::Call { callee, trapped: true }, &arguments, 2 + result_count);
    signal(&mut builder, STOP_ADDRESS);
    let (aborted, returned) = (builder.new_block(), builder.new_block());
    builder.branch(outcome[0], aborted, returned);
    builder.switch_to(aborted);
    builder.terminate(Terminator::Abort(outcome[1]));
    builder.switch_to(returned);
    builder.ret(&outcome[2..]);
    builder.finish()
}

fn signal(builder: &mut FunctionBuilder, address: u32) {
    let (address, now) = (builder.int(address as i32), builder.hardware(Hardware::ReadCounter, &[])[0]);
    builder.store(Access::LONG, address, now);
}
