//! Resolves names and types, reports what is wrong, and spells out each routine as [`crate::code`].
//!
//! All declarations are collected first and worked out on demand; then the routines are checked one at a time. An error
//! abandons one declaration or one statement.

mod arithmetic;
mod assembly;
mod builtins;
mod calls;
mod comparisons;
mod control;
mod conversions;
mod declarations;
mod elements;
mod expressions;
mod for_loops;
mod input;
mod interfaces;
mod library;
mod names;
mod neighbours;
mod objects;
mod pins;
mod places;
mod print;
mod print_using;
mod routines;
mod statements;
mod storage;
mod type_names;

use std::collections::VecDeque;
use std::rc::Rc;

use propfan_frontend::{Diagnostic, Host, Object, Reported, Span, Unit};
use propfan_ir::{GlobalId, Op};

use crate::Dialect;
use crate::code::{Code, Nest};
use crate::lower::Literals;
use crate::symbols::Class;
use crate::syntax::ast::{self, ClassKind, Name};
use crate::types::Type;
use neighbours::Neighbourhood;
use routines::{Frame, Job};
use storage::Initialiser;

/// Bounds the recursion through expressions and through declarations that depend on later ones.
const DEPTH_LIMIT: usize = 400;

enum Failure {
    Reported,
    New(Box<Diagnostic>),
}

type Checked<T> = Result<T, Failure>;

impl From<Reported> for Failure {
    fn from(_: Reported) -> Self {
        Self::Reported
    }
}

impl From<Diagnostic> for Failure {
    fn from(diagnostic: Diagnostic) -> Self {
        Self::New(Box::new(diagnostic))
    }
}

fn fail<T>(span: Span, message: impl Into<String>) -> Checked<T> {
    Err(Diagnostic::error(span, message).into())
}

fn fail_with_hint<T>(span: Span, message: impl Into<String>, hint: impl Into<String>) -> Checked<T> {
    Err(Diagnostic::error(span, message).with_hint(hint).into())
}

/// Where names are looked for, beyond the locals.
#[derive(Clone)]
struct Scope {
    class: Rc<Class>,
    /// What a template's type parameters stand for.
    bindings: Rc<[(Name, Type)]>,
}

impl Scope {
    fn of(class: &Rc<Class>) -> Self {
        Self { class: class.clone(), bindings: Rc::new([]) }
    }
}

struct Checker<'a> {
    host: &'a mut dyn Host,
    unit: &'a Unit,
    dialect: Dialect,
    file_class: Rc<Class>,
    scope: Scope,
    /// The routine being checked and the anonymous ones open within it; empty in a declaration.
    frames: Vec<Frame>,
    nest: Nest,
    jobs: VecDeque<Job>,
    initialisers: Vec<Initialiser>,
    /// The classes that stand for objects in other languages.
    imported: Vec<Rc<Class>>,
    /// The one instance of each file that `declare ... lib` names.
    libraries: Vec<(Rc<Class>, GlobalId)>,
    /// The globals that hold long integers, which must be scanned too if the file ever makes an integer of a pointer.
    integer_globals: Vec<GlobalId>,
    neighbourhoods: Vec<Neighbourhood>,
    /// The DAT blocks in sight, whose labels may be indexed as well as read.
    label_blocks: Vec<GlobalId>,
    /// The bytes of the `shared asm` blocks.
    dat: Vec<u8>,
    literals: Literals,
    depth: usize,
    failures: usize,
}

pub fn file(unit: &Unit, dialect: Dialect, file: ast::File, host: &mut dyn Host) -> Result<Object, Reported> {
    let mut class = Class::new(unit.source.stem(), ClassKind::Record, None);
    class.is_static = unit.is_top || unit.is_runtime;
    let class = Rc::new(class);
    let mut checker = Checker {
        host,
        unit,
        dialect,
        file_class: class.clone(),
        scope: Scope::of(&class),
        frames: Vec::new(),
        nest: Nest::default(),
        jobs: VecDeque::new(),
        initialisers: Vec::new(),
        imported: Vec::new(),
        libraries: Vec::new(),
        integer_globals: Vec::new(),
        neighbourhoods: Vec::new(),
        label_blocks: Vec::new(),
        dat: Vec::new(),
        literals: Literals::default(),
        depth: 0,
        failures: 0,
    };
    checker.declare_file(file.statements, &file.addressed);
    checker.initialise_globals();
    while let Some(job) = checker.jobs.pop_front() {
        checker.routine(&job);
        // A class within a routine may have shared variables.
        checker.initialise_globals();
    }
    checker.scan_hidden_pointers();
    let object = checker.export(&class);
    checker.attempt(object).filter(|_| checker.failures == 0).ok_or(Reported)
}

impl Checker<'_> {
    /// Reports a failure, so that checking can go on.
    fn attempt<T>(&mut self, outcome: Checked<T>) -> Option<T> {
        self.failures += usize::from(outcome.is_err());
        match outcome {
            Ok(value) => return Some(value),
            Err(Failure::New(diagnostic)) => self.host.report(*diagnostic),
            Err(Failure::Reported) => {}
        }
        None
    }

    fn report(&mut self, diagnostic: Diagnostic) {
        self.failures += usize::from(diagnostic.is_error());
        self.host.report(diagnostic);
    }

    /// Runs `action` outside any routine.
    fn within<T>(&mut self, scope: Scope, action: impl FnOnce(&mut Self) -> T) -> T {
        let outer = (std::mem::replace(&mut self.scope, scope), std::mem::take(&mut self.frames));
        let outcome = action(self);
        (self.scope, self.frames) = outer;
        outcome
    }

    fn deeper<T>(&mut self, span: Span, action: impl FnOnce(&mut Self) -> Checked<T>) -> Checked<T> {
        if self.depth >= DEPTH_LIMIT {
            return fail(span, "this is nested too deeply, or depends on too long a chain of later declarations");
        }
        self.depth += 1;
        let outcome = action(self);
        self.depth -= 1;
        outcome
    }

    fn implied_type(&self, name: &Name) -> Type {
        self.scope.class.settings.borrow().implied_type(name)
    }

    /// Calls a routine of the runtime that has no effect but its results.
    fn compute(&mut self, file: &str, name: &str, arguments: impl Into<Vec<Code>>) -> Checked<Code> {
        let function = self.host.runtime(file, name)?;
        Ok(Code::Compute {
            function,
            arguments: arguments.into(),
            results: self.host.module().functions[function].result_count,
        })
    }

    /// Calls any other routine of the runtime.
    fn run(&mut self, file: &str, name: &str, arguments: impl IntoIterator<Item = Code>) -> Checked<Code> {
        let callee = self.host.runtime(file, name)?;
        let arguments: Vec<Code> = [Code::Int(0)].into_iter().chain(arguments).collect();
        Ok(Code::op(Op::Call { callee, trapped: false }, arguments, self.host.module().functions[callee].result_count))
    }
}
