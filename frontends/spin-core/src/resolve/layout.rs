//! The official layout of an instance and of a frame.

use std::cmp::Reverse;

use propfan_frontend::{Diagnostic, Span, Type};
use propfan_ir::Width;

use super::Resolver;
use super::scope::Symbol;
use crate::limits::{SSA_FRAME_BYTES, VARIABLE_BYTES};
use crate::syntax::{Declaration, Header, Name, ObjectDeclaration};
use crate::tree::{Frame, Variable};

impl Resolver<'_> {
    /// Gives the bytes that VAR takes.
    pub(super) fn lay_out_variables(&mut self, lines: &[Vec<Declaration>]) -> u32 {
        let mut variables = Vec::new();
        for line in lines {
            let mut typed = None;
            for declaration in line {
                typed = Some(declaration).filter(|it| it.width.is_some() || it.structure.is_some()).or(typed);
                variables.push(self.variable(declaration, typed.unwrap_or(declaration), false));
            }
        }
        let mut in_memory: Vec<&mut Variable> = variables.iter_mut().collect();
        if self.scope.dialect.rules().aligned_variables {
            in_memory.sort_by_key(|variable| Reverse(variable.width));
        }
        let end = self.place_variables(in_memory, 1);
        self.scope.variables = variables;
        end.next_multiple_of(4)
    }

    /// Gives the bytes of the whole instance.
    pub(super) fn lay_out_children(&mut self, mut end: u32, declarations: &[ObjectDeclaration]) -> u32 {
        for (index, declaration) in declarations.iter().enumerate() {
            let Some(child) = &mut self.scope.children[index] else { continue };
            child.offset = end;
            let size = u64::from(child.count) * u64::from(child.object.instance_size);
            match self.grow(end, size, declaration.name.span) {
                Some(grown) => end = grown,
                None => self.scope.children[index] = None,
            }
        }
        end
    }

    /// Lays out a method's frame and makes its names the local ones.
    pub(super) fn lay_out_frame(&mut self, header: &Header) -> Frame {
        let rules = self.scope.dialect.rules();
        let implicit = [Declaration::new(Name { text: "result".into(), span: header.name.span })];
        let results = if rules.implicit_result && header.results.is_empty() { &implicit[..] } else { &header.results };
        let is_flexspins = self.host.conventions().frames_as_flexspin;
        let results_come_first = rules.implicit_result || is_flexspins;
        let (first, second) =
            if results_come_first { (results, &header.parameters[..]) } else { (&header.parameters[..], results) };
        let (first_range, second_range) = (0..first.len(), first.len()..first.len() + second.len());

        self.scope.locals = Default::default();
        let mut variables = Vec::new();
        for (index, declaration) in first.iter().chain(second).chain(&header.locals).enumerate() {
            let is_result = rules.implicit_result && index == 0;
            if is_result {
                self.scope.locals.insert("result", (Symbol::Local(0), declaration.name.span));
            }
            if !(is_result && declaration.name.text.eq_ignore_ascii_case("result")) && declaration.alignment.is_none() {
                self.declare_local(&declaration.name, index);
            }
            if let Some(count) = declaration.count.as_ref().filter(|_| index < second_range.end) {
                self.host.report(Diagnostic::error(count.span, "a parameter or result cannot be an array"));
            }
            let is_narrow = declaration.width.is_some_and(|width| width != Width::Long) && !declaration.is_pointer;
            if is_narrow && index < second_range.end && !self.host.conventions().sized_parameters {
                let error =
                    Diagnostic::error(declaration.name.span, "a parameter or result cannot be a byte or a word");
                self.host.report(error.with_hint("leave the size out"));
            }
            variables.push(self.variable(declaration, declaration, index < second_range.end));
        }
        let size = self.place_variables(&mut variables, if is_flexspins { 4 } else { 1 }).next_multiple_of(4);
        let (parameters, results) =
            if results_come_first { (second_range, first_range) } else { (first_range, second_range) };
        Frame { variables, parameters, results, size, in_memory: size > SSA_FRAME_BYTES }
    }

    /// `typed` is the declaration that has its size or type. A parameter or result `is_passed` as whole longs.
    fn variable(&mut self, declaration: &Declaration, typed: &Declaration, is_passed: bool) -> Variable {
        if let Some(width) = declaration.alignment {
            return Variable { name: String::new(), span: declaration.name.span, offset: 0, width, count: 0, ty: None };
        }
        let count = declaration.count.as_ref().and_then(|count| {
            self.evaluate(|evaluator| evaluator.count(count, 0..=VARIABLE_BYTES, "the size of an array")).ok()
        });
        let Name { text, span } = declaration.name.clone();
        let (count, ty) = (count.unwrap_or(1), self.evaluate(|evaluator| evaluator.type_of(typed)).ok().flatten());
        let (width, each) = match &ty {
            Some(Type::Structure(it)) if !is_passed && !it.size.is_multiple_of(4) => (Width::Byte, it.size),
            Some(ty) => (Width::Long, ty.longs() as u32),
            None if is_passed => (Width::Long, 1),
            None => (typed.width.unwrap_or(Width::Long), 1),
        };
        if let Some(count) = declaration.count.as_ref().filter(|_| typed.is_pointer) {
            self.host.report(Diagnostic::error(count.span, "a pointer cannot be an array"));
        }
        Variable { name: text, span, offset: 0, width, count: count.saturating_mul(each).min(VARIABLE_BYTES + 1), ty }
    }

    fn place_variables<'v>(&mut self, variables: impl IntoIterator<Item = &'v mut Variable>, alignment: u32) -> u32 {
        let mut end = 0u32;
        for variable in variables {
            end = end.next_multiple_of(alignment);
            if self.scope.dialect.rules().aligned_variables || variable.name.is_empty() {
                end = end.next_multiple_of(variable.width.bytes());
            }
            variable.offset = end;
            match self.grow(end, u64::from(variable.size()), variable.span) {
                Some(grown) => end = grown,
                None => variable.count = 0,
            }
        }
        end
    }

    fn grow(&mut self, end: u32, size: u64, span: Span) -> Option<u32> {
        let grown = u32::try_from(u64::from(end) + size).ok().filter(|&grown| grown <= VARIABLE_BYTES);
        if grown.is_none() {
            let (limit, memory) = (VARIABLE_BYTES >> 20, self.scope.chip.hub_bytes() >> 10);
            let message = format!("with this the variables take more than {limit} MB; hub memory has {memory} KB");
            self.host.report(Diagnostic::error(span, message));
        }
        grown
    }
}
