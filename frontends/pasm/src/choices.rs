//! flexspin's conditional assembly: `%IF`, `%ELSEIF`, `%ELSE` and `%END`.

use propfan_frontend::{Diagnostic, Span};

use crate::assembler::Assembler;
use crate::syntax::Choice;

#[derive(Clone, Copy, PartialEq, Eq)]
enum State {
    Searching,
    Assembling,
    /// A branch has been assembled, or the whole choice is inside one that is left out.
    Done,
}

/// The choices that are open, each with the place of its `%IF`.
#[derive(Default)]
pub(crate) struct Choices(Vec<(State, Span)>);

impl Choices {
    pub fn is_skipping(&self) -> bool {
        self.0.last().is_some_and(|&(state, _)| state != State::Assembling)
    }
}

impl<E> Assembler<'_, E> {
    pub fn choose(&mut self, choice: &Choice<E>, choices: &mut Choices) {
        let ((state, span), condition) = match choice {
            Choice::If(condition) => (
                (if choices.is_skipping() { State::Done } else { State::Searching }, self.line_span()),
                Some(condition),
            ),
            _ => match (choices.0.pop(), choice) {
                (None, _) => return self.fail_here("this has no `%if` before it"),
                (Some(open), Choice::ElseIf(condition)) => (open, condition.as_ref()),
                _ => return,
            },
        };
        let state = match state {
            State::Searching if condition.is_none_or(|condition| self.number(condition) != 0) => State::Assembling,
            State::Searching => State::Searching,
            _ => State::Done,
        };
        choices.0.push((state, span));
    }

    pub fn end_choices(&mut self, choices: Choices) {
        if let Some(&(_, span)) = choices.0.first() {
            self.fail(Diagnostic::error(span, "this `%if` has no `%end`"));
        }
    }
}
