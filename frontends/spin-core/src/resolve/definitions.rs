//! Works out CON and OBJ. Constants and children may depend on each other in any order, but not in a circle.
//!
//! An evaluation that meets something unknown gives up and is tried again afterwards, so a long chain of forward
//! references needs no recursion.

use propfan_frontend::{Constant, Conventions, Diagnostic, Span};

use super::Resolver;
use super::constant::{Evaluator, Stop, exported};
use super::scope::{Symbol, defined_twice};
use crate::limits::OBJECT_COUNT;
use crate::operators::Number;
use crate::parse::Sections;
use crate::syntax::{ConstantItem, Name, ObjectDeclaration};
use crate::tree::Child;

#[derive(Clone, Copy)]
pub enum Definition<'a> {
    /// `after` is the definition that last moved the enumeration's counter.
    Constant {
        item: &'a ConstantItem,
        after: Option<usize>,
    },
    Child {
        declaration: &'a ObjectDeclaration,
        index: usize,
    },
}

impl<'a> Definition<'a> {
    pub fn constant_name(&self) -> Option<&'a Name> {
        match self {
            Self::Constant {
                item: ConstantItem::Define { name, .. } | ConstantItem::Enumerate { name, .. }, ..
            } => Some(name),
            _ => None,
        }
    }

    pub fn structure_name(&self) -> Option<&'a Name> {
        if let Self::Constant {
            item: ConstantItem::Structure { name, .. } | ConstantItem::Interface { name, .. },
            ..
        } = self
        {
            Some(name)
        } else {
            None
        }
    }

    fn span(&self) -> Span {
        match self {
            Self::Constant { item: ConstantItem::Restart { start, .. }, .. } => start.span,
            Self::Constant {
                item: ConstantItem::Define { name, .. } | ConstantItem::Enumerate { name, .. }, ..
            } => name.span,
            Self::Constant {
                item: ConstantItem::Structure { name, .. } | ConstantItem::Interface { name, .. },
                ..
            } => name.span,
            Self::Child { declaration, .. } => declaration.name.span,
        }
    }
}

#[derive(Clone, Copy)]
pub enum State {
    Waiting,
    Active,
    Known { value: Number, counter: Counter },
    Failed,
}

impl State {
    pub fn value(self) -> Option<Number> {
        if let Self::Known { value, .. } = self { Some(value) } else { None }
    }
}

/// Where an enumeration stands.
#[derive(Clone, Copy)]
pub struct Counter {
    next: i32,
    step: i32,
}

const FRESH: Counter = Counter { next: 0, step: 1 };

pub fn collect<'a>(sections: &'a Sections, conventions: &Conventions) -> Vec<Definition<'a>> {
    let children = sections.objects.iter().enumerate();
    let mut definitions: Vec<_> =
        children.map(|(index, declaration)| Definition::Child { declaration, index }).collect();
    let mut after = None;
    for block in &sections.constants {
        after = after.filter(|_| conventions.enumerations_span_blocks);
        for item in block {
            definitions.push(Definition::Constant { item, after });
            if matches!(item, ConstantItem::Restart { .. } | ConstantItem::Enumerate { .. }) {
                after = Some(definitions.len() - 1);
            }
        }
    }
    definitions
}

impl Resolver<'_> {
    pub(super) fn define(&mut self, definitions: &[Definition]) {
        self.scope.constants = vec![State::Waiting; definitions.len()];
        self.scope.children =
            vec![None; definitions.iter().filter(|it| matches!(it, Definition::Child { .. })).count()];
        let mut stack: Vec<usize> = (0..definitions.len()).rev().collect();
        while let Some(&index) = stack.last() {
            if matches!(self.scope.constants[index], State::Known { .. } | State::Failed) {
                stack.pop();
                continue;
            }
            self.scope.constants[index] = State::Active;
            self.scope.constants[index] = match self.attempt(index, definitions[index]) {
                Ok(state) => state,
                Err(Stop::Needs(other)) if matches!(self.scope.constants[other], State::Waiting) => {
                    stack.push(other);
                    State::Active
                }
                Err(Stop::Needs(_)) => {
                    let span = definitions[index].span();
                    let message = format!("`{}` depends on itself", &self.unit.source.text[span.range()]);
                    self.host.report(Diagnostic::error(span, message));
                    State::Failed
                }
                Err(stop) => {
                    self.give_up(stop);
                    State::Failed
                }
            };
        }
        self.compare_repeats(definitions);
        for (name, _) in &self.unit.overrides {
            if !matches!(self.scope.declared(name), Some(Symbol::Constant(_))) {
                let message = format!("`{}` has no constant `{name}` to override", self.unit.source.stem());
                self.host.report(Diagnostic::warning(self.unit.source.span(0, 0), message));
            }
        }
    }

    fn attempt(&mut self, index: usize, definition: Definition) -> Result<State, Stop> {
        let evaluator = Evaluator::new(&self.scope);
        let (item, after) = match definition {
            Definition::Constant { item, after } => (item, after),
            Definition::Child { declaration, index } => {
                self.scope.children[index] = Some(self.load_child(declaration)?);
                return Ok(State::Known { value: Number::Integer(0), counter: FRESH });
            }
        };
        let optional = |expr: &Option<_>| expr.as_ref().map_or(Ok(1), |expr| evaluator.integer(expr));
        let replaced = definition.constant_name().and_then(|name| self.overridden(&name.text));
        let (value, counter) = match item {
            ConstantItem::Define { value, .. } => (replaced.map_or_else(|| evaluator.number(value), Ok)?, FRESH),
            ConstantItem::Structure { name, members, same_as } => {
                let structure = evaluator.define_structure(name, members, same_as.as_ref())?;
                self.scope.structures.insert(index, structure);
                (Number::Integer(0), FRESH)
            }
            ConstantItem::Interface { name, methods } => {
                let interface = evaluator.define_interface(name, methods)?;
                self.scope.structures.insert(index, interface);
                (Number::Integer(0), FRESH)
            }
            ConstantItem::Restart { start, step } => {
                (Number::Integer(0), Counter { next: evaluator.integer(start)?, step: optional(step)? })
            }
            ConstantItem::Enumerate { count, .. } => {
                let Counter { next, step } = after.map_or(Ok(FRESH), |after| evaluator.known(after).map(|it| it.1))?;
                let unit =
                    if count.is_none() || evaluator.scope.conventions.enumerations_skip_steps { step } else { 1 };
                let counter = Counter { next: next.wrapping_add(unit.wrapping_mul(optional(count)?)), step };
                (replaced.unwrap_or(Number::Integer(next)), counter)
            }
        };
        Ok(State::Known { value, counter })
    }

    fn overridden(&self, name: &str) -> Option<Number> {
        match self.unit.overrides.iter().find(|(other, _)| other.eq_ignore_ascii_case(name))?.1 {
            Constant::Integer(number) => Some(Number::Integer(number)),
            Constant::Float(bits) => Some(Number::Float(f32::from_bits(bits))),
            Constant::String(_) => None,
        }
    }

    fn load_child(&mut self, declaration: &ObjectDeclaration) -> Result<Child, Stop> {
        let evaluator = Evaluator::new(&self.scope);
        let count = match &declaration.count {
            _ if declaration.is_abstract => 0,
            Some(count) => evaluator.count(count, 1..=OBJECT_COUNT, "the number of objects")?,
            None => 1,
        };
        let mut overrides = Vec::new();
        for (name, value) in &declaration.overrides {
            overrides.push((name.text.clone(), exported(evaluator.number(value)?)));
        }
        let object = self.host.load_object(&declaration.file.text, &overrides, declaration.file.span)?;
        Ok(Child { name: declaration.name.text.clone(), object, offset: 0, count })
    }

    /// The official compiler lets some constants be defined again with the same value.
    fn compare_repeats(&mut self, definitions: &[Definition]) {
        for (index, definition) in definitions.iter().enumerate() {
            if let Some(name) = definition.constant_name()
                && let Some(&(Symbol::Constant(first), span)) = self.scope.globals.get(&name.text)
                && first != index
            {
                let mut diagnostic = defined_twice(name, span);
                if self.scope.constants[first].value() == self.scope.constants[index].value() {
                    if self.host.conventions().constants_may_repeat {
                        continue;
                    }
                    diagnostic.severity = propfan_frontend::Severity::Warning;
                }
                self.host.report(diagnostic);
            }
        }
    }
}
