//! Numbers the functions whose address is taken, and turns each indirect call into a call of a dispatcher that
//! switches between them, so that the call graph is exact. Needs a pruned module.
//!
//! A dispatcher knows the functions that take as many arguments as it is given. Any other number calls nothing and
//! gives zeros. With loose pointers every dispatcher knows every function, and drops arguments or adds zeros. The
//! exception is a function that some call fits and that itself leads to a dispatcher, which would only seem recursive.

use std::collections::{BTreeMap, BTreeSet};

use crate::{Constant, FuncId, Function, FunctionBuilder, Module, Op, RelocationTarget};

pub fn lower_indirect_calls(module: &mut Module) {
    let taken = number_functions(module);
    let mut dispatchers = BTreeMap::new();
    let first_dispatcher = module.functions.len();
    for inst in module.functions.values_mut().flat_map(|function| function.insts.values_mut()) {
        if let Op::CallIndirect { trapped } = inst.op {
            let signature = (inst.args.len(), inst.results.len() - 2 * usize::from(trapped));
            let next = FuncId::from_u32((first_dispatcher + dispatchers.len()) as u32);
            inst.op = Op::Call { callee: *dispatchers.entry(signature).or_insert(next), trapped };
        }
    }
    let mut signatures: Vec<_> = dispatchers.into_iter().collect();
    signatures.sort_by_key(|&(_, id)| id);
    let fits_a_call = |count: usize| signatures.iter().any(|((parameters, _), _)| *parameters == count + 1);
    let dispatching =
        module.has_loose_pointers.then(|| with_callers(module, signatures.iter().map(|&(_, id)| id).collect()));
    for &((parameters, results), _) in &signatures {
        let knows = |callee: FuncId, count: usize| {
            count + 1 == parameters
                || dispatching.as_ref().is_some_and(|dispatching| !dispatching.contains(&callee) || !fits_a_call(count))
        };
        let function = dispatcher(module, &taken, parameters, results, knows);
        module.functions.push(function);
    }
}

/// Adds every function that leads to one of `functions`.
fn with_callers(module: &Module, mut functions: BTreeSet<FuncId>) -> BTreeSet<FuncId> {
    let mut known = 0;
    while std::mem::replace(&mut known, functions.len()) < functions.len() {
        for (id, function) in module.functions.iter() {
            if function
                .insts
                .values()
                .any(|inst| matches!(inst.op, Op::Call { callee, .. } if functions.contains(&callee)))
            {
                functions.insert(id);
            }
        }
    }
    functions
}

/// Replaces each function constant by its place, from 1, in the list that is returned.
fn number_functions(module: &mut Module) -> Vec<FuncId> {
    let mut taken = module.numbered_functions();
    if taken.is_empty() {
        return taken;
    }
    // Functions that share a dispatcher get neighbouring numbers, which makes its switch dense.
    taken.sort_by_key(|&id| (module.functions[id].parameters().len(), id));
    let numbers: BTreeMap<FuncId, i32> = taken.iter().copied().zip(1..).collect();

    for function in module.functions.values_mut() {
        *function = function.compacted(|constant| match constant {
            Constant::Function(id) => Constant::Int(numbers[&id]),
            _ => constant,
        });
    }
    for global in module.globals.values_mut() {
        global.relocations.retain(|relocation| {
            let RelocationTarget::Function(id) = relocation.target else { return true };
            relocation.apply(&mut global.bytes, numbers[&id] as u32);
            false
        });
    }
    taken
}

/// `knows` is given a function and its number of parameters.
fn dispatcher(
    module: &Module,
    taken: &[FuncId],
    parameters: usize,
    results: usize,
    knows: impl Fn(FuncId, usize) -> bool,
) -> Function {
    let name = format!("dispatch_{}_{results}", parameters - 1);
    let mut builder = FunctionBuilder::new(Function::new(name, parameters, results));
    let arguments = builder.function.parameters()[1..].to_vec();
    let (entry, zero) = (builder.current_block(), builder.int(0));
    let mut cases = Vec::new();
    for (number, &callee) in (1..).zip(taken) {
        let wanted = module.functions[callee].parameters().len();
        if knows(callee, wanted) {
            let mut arguments = arguments.clone();
            arguments.resize(wanted, zero);
            let block = builder.new_block();
            builder.switch_to(block);
            let mut values = builder.call(callee, &arguments, module.functions[callee].result_count);
            values.resize(results, zero);
            builder.ret(&values);
            cases.push((number, number, block));
        }
    }
    let unknown = builder.new_block();
    builder.switch_to(unknown);
    builder.ret(&vec![zero; results]);
    builder.switch_to(entry);
    builder.switch(builder.parameter(0), &cases, unknown);
    builder.finish()
}
