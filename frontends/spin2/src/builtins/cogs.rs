//! The methods on cogs, tasks, locks, time and registers.

use propfan_frontend::method_pointer;
use propfan_ir::BinaryOp::{Add, And, GeSigned, Sub};
use propfan_ir::{Chip, Constant, FuncId, Function, FunctionBuilder, Hardware, Op, Value, ValueList, Width};
use propfan_spin_core::Builtin;
use propfan_spin_core::lower::Lowering;

use super::{none, one};
use crate::streams::{RECV, SEND};

const TIME: &str = "spin2/time";
const TASKS: &str = "spin2/tasks";

macro_rules! hardware {
    ($operation:ident) => {
        |l, args| l.builder.hardware(Hardware::$operation, args)
    };
}

pub static BUILTINS: &[Builtin] = &[
    Builtin::function("cogid", 0, hardware!(CogId)),
    Builtin::command("cogstop", 1, hardware!(CogStop)),
    Builtin::function("cogchk", 1, hardware!(CogCheck)).only_on(Chip::P2),
    Builtin::command("coginit", 3, start_assembly).with_results(1),
    Builtin::command("cogspin", 3, start_cog).with_results(1).taking_call(),
    Builtin::command("cogatn", 1, hardware!(CogAttention)).only_on(Chip::P2),
    Builtin::command("pollatn", 0, hardware!(PollAttention)).with_results(1).only_on(Chip::P2),
    Builtin::command("waitatn", 0, hardware!(WaitAttention)).only_on(Chip::P2),
    Builtin::command("locknew", 0, hardware!(LockNew)).with_results(1),
    Builtin::command("lockret", 1, hardware!(LockReturn)),
    Builtin::command("locktry", 1, hardware!(LockTry)).with_results(1),
    Builtin::command("lockrel", 1, |l, args| none(l.builder.hardware(Hardware::LockRelease, args))),
    Builtin::function("lockchk", 1, hardware!(LockCheck)).only_on(Chip::P2),
    Builtin::command("hubset", 1, hardware!(HubSet)).only_on(Chip::P2),
    Builtin::command("clkset", 2, |l, args| l.call_runtime(TIME, "set_clock", args)).only_on(Chip::P2),
    Builtin::function("getct", 0, hardware!(ReadCounter)),
    Builtin::function("pollct", 1, has_passed),
    Builtin::command("waitct", 1, |l, args| match l.chip {
        Chip::P1 => l.call_runtime(TIME, "wait_until", args),
        Chip::P2 => l.builder.hardware(Hardware::WaitCounter, args),
    }),
    Builtin::command("waitms", 1, |l, args| wait(l, args[0], 1_000)),
    Builtin::command("waitus", 1, |l, args| wait(l, args[0], 1_000_000)),
    Builtin::function("getms", 0, |l, _| l.call_runtime(TIME, "milliseconds", &[])),
    Builtin::function("getsec", 0, |l, _| l.call_runtime(TIME, "seconds", &[])),
    Builtin::command("call", 1, hardware!(CallAssembly)).only_on(Chip::P2),
    Builtin::command("getregs", 3, hardware!(StoreRegisters)).only_on(Chip::P2),
    Builtin::command("setregs", 3, hardware!(LoadRegisters)).only_on(Chip::P2),
    Builtin::command("regload", 1, |l, args| none(load_chunk(l, args[0]))).only_on(Chip::P2),
    Builtin::command("regexec", 1, |l, args| {
        let first = load_chunk(l, args[0]);
        l.builder.hardware(Hardware::CallAssembly, &first)
    })
    .only_on(Chip::P2),
    Builtin::command("taskspin", 3, start_task).with_results(1).taking_call(),
    Builtin::command("tasknext", 0, |l, _| l.call_runtime(TASKS, "yield", &[])),
    Builtin::command("taskstop", 1, |l, args| l.call_runtime(TASKS, "stop", args)),
    Builtin::command("taskhalt", 1, |l, args| l.call_runtime(TASKS, "halt", args)),
    Builtin::command("taskcont", 1, |l, args| l.call_runtime(TASKS, "continue", args)),
    Builtin::function("taskchk", 1, |l, args| l.call_runtime(TASKS, "state", args)),
    Builtin::function("taskid", 0, |l, _| l.call_runtime(TASKS, "current", &[])),
];

/// To flexspin these are Spin's, and any of the ways to start a cog takes a method or assembly.
pub static FLEXSPIN: &[Builtin] = &[
    Builtin::command("waitcnt", 1, hardware!(WaitCounter)),
    Builtin::command("coginit", 3, start_assembly).with_results(1).starting_methods(),
    Builtin::command("cognew", 2, |l, args| {
        let any = l.builder.int(l.chip.any_cog());
        start_assembly(l, &[any, args[0], args[1]])
    })
    .with_results(1)
    .starting_methods(),
];

fn has_passed(lowering: &mut Lowering, moment: &[Value]) -> ValueList {
    let now = lowering.builder.hardware(Hardware::ReadCounter, &[])[0];
    let since = lowering.builder.binary(Sub, now, moment[0]);
    one(lowering.builder.binary_int(GeSigned, since, 0))
}

fn wait(lowering: &mut Lowering, amount: Value, per_second: i32) -> ValueList {
    let per_second = lowering.builder.int(per_second);
    lowering.call_runtime(TIME, "wait_for", &[amount, per_second])
}

/// A chunk starts with two words: its first register, which this gives, and one less than its number of longs.
fn load_chunk(lowering: &mut Lowering, chunk: Value) -> ValueList {
    let access = lowering.access(Width::Word);
    let builder = &mut lowering.builder;
    let [first, last, longs] = [0, 2, 4].map(|offset| builder.binary_int(Add, chunk, offset));
    let [first, last] = [first, last].map(|address| builder.load(access, address));
    let count = builder.binary_int(Add, last, 1);
    builder.hardware(Hardware::LoadRegisters, &[longs, first, count]);
    one(first)
}

fn start_assembly(lowering: &mut Lowering, arguments: &[Value]) -> ValueList {
    let request = lowering.cog_request(arguments[0]);
    lowering.builder.hardware(Hardware::CogInit, &[request, arguments[1], arguments[2]])
}

/// The operands of COGSPIN or TASKSPIN.
struct Start {
    request: Value,
    stack: Value,
    /// `None` for a call through a pointer.
    method: Option<FuncId>,
    /// The instance or the pointer, and then the call's own.
    arguments: ValueList,
}

impl Start {
    fn read(lowering: &Lowering, operands: &[Value]) -> Self {
        let &[request, ref arguments @ .., target, number, stack] = operands else {
            unreachable!("a builtin that takes a call gets at least four values")
        };
        let method = match lowering.builder.function.as_constant(number) {
            Some(Constant::Function(method)) => Some(method),
            _ => None,
        };
        Self { request, stack, method, arguments: [target].iter().chain(arguments).copied().collect() }
    }

    /// A function that makes the call, traps any abort, and goes on with `then`.
    fn entry(&self, lowering: &mut Lowering, then: impl FnOnce(&mut FunctionBuilder, &mut Lowering)) -> FuncId {
        let mut function = Function::new(format!("{}.start", lowering.builder.function.name), self.arguments.len(), 0);
        function.position = lowering.builder.function.position;
        let mut arguments = function.parameters().to_vec();
        let mut builder = FunctionBuilder::new(function);
        let (op, results) = match self.method {
            Some(callee) => (Op::Call { callee, trapped: true }, lowering.host.module().functions[callee].result_count),
            None => {
                let parts = method_pointer::split(&mut builder, arguments[0]);
                arguments.splice(..1, parts);
                (Op::CallIndirect { trapped: true }, 0)
            }
        };
        builder.emit(op, &arguments, 2 + results);
        then(&mut builder, lowering);
        lowering.host.module().functions.push(builder.finish())
    }
}

fn start_cog(lowering: &mut Lowering, operands: &[Value]) -> ValueList {
    let start = Start::read(lowering, operands);
    let entry = start.method.unwrap_or_else(|| start.entry(lowering, |builder, _| builder.ret(&[])));
    // The bit that asks for hub execution means nothing here.
    let request = lowering.builder.binary_int(And, start.request, 0x1F);
    let operands: ValueList = [lowering.cog_request(request), start.stack].into_iter().chain(start.arguments).collect();
    lowering.builder.emit(Op::StartCog(entry), &operands, 1)
}

/// The new task runs at once. It inherits SEND and RECV, and may have changed them when this one goes on.
fn start_task(lowering: &mut Lowering, operands: &[Value]) -> ValueList {
    let start = Start::read(lowering, operands);
    let entry = start.entry(lowering, |builder, lowering| {
        let this_task = builder.int(-1);
        _ = lowering.host.call_runtime(builder, TASKS, "stop", &[this_task]);
    });
    let claimed = lowering.call_runtime(TASKS, "claim", &[start.request]);
    let streams = [SEND.name, RECV.name].map(|name| lowering.cog_variable(name));
    let [free, done] = lowering.new_blocks();
    let builder = &mut lowering.builder;
    builder.branch(claimed[1], free, done);
    builder.switch_to(free);
    let pointers = streams.map(|variable| builder.value(Op::ReadVariable(variable), &[]));
    let operands: ValueList = [claimed[1], start.stack].into_iter().chain(start.arguments).collect();
    builder.effect(Op::StartTask(entry), &operands);
    for (variable, pointer) in streams.into_iter().zip(pointers) {
        builder.effect(Op::WriteVariable(variable), &[pointer]);
    }
    builder.fall_into(done);
    one(claimed[0])
}
