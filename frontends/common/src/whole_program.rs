//! Help for a language whose source is one whole program, with no objects or methods, that calls on the runtime.

use propfan_ir::{Function, FunctionBuilder, Global, Value, ValueList};

use crate::{Entry, Host, Object, Reported, Source, Span, Unit, method_name};

/// Each line of the source without its line end, with its number and its offset.
pub fn lines(source: &Source) -> impl Iterator<Item = (u32, usize, &str)> {
    let mut offset = 0;
    (1..).zip(source.text.split_terminator('\n')).map(move |(number, text)| {
        offset += text.len() + 1;
        (number, offset - text.len() - 1, text)
    })
}

/// The program's one function, being built.
pub struct Main<'a> {
    pub host: &'a mut dyn Host,
    pub builder: FunctionBuilder,
    unit: &'a Unit,
    line: u32,
}

impl<'a> Main<'a> {
    /// Tells the runtime's `link` the name by which it is to report faults, and whether the host must serve files.
    pub fn new(unit: &'a Unit, host: &'a mut dyn Host, uses_files: bool) -> Result<Self, Reported> {
        let builder = FunctionBuilder::new(Function::new(method_name(unit.source.stem(), "main"), 1, 0));
        let mut main = Self { host, builder, unit, line: 0 };
        let name = main.text(unit.source.name.rsplit(['/', '\\']).next().unwrap_or_default().as_bytes());
        main.call("link", if uses_files { "begin_with_files" } else { "begin" }, &[name])?;
        Ok(main)
    }

    /// What is built next comes from this line.
    pub fn at(&mut self, span: Span, line: u32) {
        self.builder.at(span.into());
        self.line = line;
    }

    pub fn call(&mut self, file: &str, method: &str, args: &[Value]) -> Result<ValueList, Reported> {
        self.host.call_runtime(&mut self.builder, file, method, args)
    }

    /// Calls a routine that may fault, and so takes the line's number after its other arguments.
    pub fn call_checked(&mut self, file: &str, method: &str, args: &[Value]) -> Result<ValueList, Reported> {
        let line = self.builder.int(self.line as i32);
        self.call(file, method, &[args, &[line]].concat())
    }

    pub fn global(&mut self, part: &str, global: Global) -> Value {
        let name = method_name(self.unit.source.stem(), part);
        let id = self.host.module().globals.push(Global { name, ..global });
        self.builder.global_address(id, 0)
    }

    /// The address of the bytes, followed by a zero.
    pub fn text(&mut self, bytes: &[u8]) -> Value {
        self.global("strings", Global { read_only: true, ..Global::with_bytes("", [bytes, &[0]].concat()) })
    }

    pub fn finish(self) -> Object {
        let function = self.host.module().functions.push(self.builder.finish());
        Object { entry: Some(Entry::Method(function)), ..Object::new(self.unit.source.stem(), self.unit.language) }
    }
}
