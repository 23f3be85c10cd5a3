//! The labels of a block, and what their names mean to an expression at the current line.

use std::cell::{Cell, RefCell};

use propfan_frontend::Diagnostic;
use propfan_ir::{Chip, InlineAssembly, Width};
use rustc_hash::FxHashMap;

use crate::syntax::{Label, Line, is_local};
use crate::{Options, Symbol, keywords};

/// Where a label came to lie.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) struct Position {
    pub offset: u32,
    /// In bytes; `None` in hub mode.
    pub cog: Option<u32>,
    pub width: Width,
    pub is_reserved_space: bool,
}

#[derive(Debug)]
pub(crate) struct Entry {
    pub label: Label,
    pub line: usize,
    pub position: Option<Position>,
    /// In this pass.
    pub is_placed: bool,
    /// In the last pass.
    pub is_left_out: bool,
    /// Whether any expression took its cog address.
    pub used_as_register: Cell<bool>,
}

/// What the evaluation of an expression touched.
#[derive(Clone, Copy, Debug, Default)]
pub(crate) struct Uses {
    pub absolute_address: bool,
    pub hub_label: bool,
    /// See [`Labels::note_data_label`].
    pub data: bool,
    /// An entry whose cog address is not a whole register.
    pub misaligned: Option<usize>,
}

/// Every lookup gives `None` for a name that assembly does not know, which the host then reports.
#[derive(Debug)]
pub struct Labels {
    options: Options,
    pub(crate) entries: Vec<Entry>,
    /// By scope and name in lower case. Labels that are not local have scope 0.
    index: FxHashMap<(u32, String), usize>,
    scope_of_line: Vec<u32>,
    variables: FxHashMap<String, usize>,
    /// The variables that have a register, in the order of the registers.
    pub(crate) used_variables: RefCell<Vec<usize>>,
    pub(crate) uses: Cell<Uses>,
    pub(crate) line: usize,
    pub(crate) here: u32,
    pub(crate) ditto_index: Option<u32>,
    /// What turns an offset into the address of hub code, since the latest `ORGH`.
    pub(crate) hub_shift: u32,
    /// The address at which the block is supposed to lie, to see how an expression depends on it.
    pub(crate) trial_address: u32,
    /// In a P2 repeat count a label stands for its offset.
    pub(crate) names_are_offsets: bool,
}

impl Labels {
    pub(crate) fn declare<E>(
        options: Options,
        lines: &[Line<E>],
        variables: &[&str],
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut labels = Self {
            options,
            entries: Vec::new(),
            index: FxHashMap::default(),
            scope_of_line: Vec::new(),
            variables: variables.iter().enumerate().map(|(index, name)| (name.to_ascii_lowercase(), index)).collect(),
            used_variables: RefCell::default(),
            uses: Cell::default(),
            line: 0,
            here: 0,
            ditto_index: None,
            hub_shift: 0,
            trial_address: 0,
            names_are_offsets: false,
        };
        let mut scope = 1;
        for (line, label) in lines.iter().map(Line::label).enumerate() {
            scope += u32::from(label.is_some_and(|label| !label.is_local()));
            labels.scope_of_line.push(scope);
            let Some(label) = label else { continue };
            let name = &label.name;
            if keywords::is_reserved(options.chip, name) {
                diagnostics.push(Diagnostic::error(label.span, format!("`{name}` is a reserved word")));
            } else if labels.find(line, name).is_none() {
                labels.index.insert(labels.key(line, name), labels.entries.len());
                labels.entries.push(Entry {
                    label: label.clone(),
                    line,
                    position: None,
                    is_placed: false,
                    is_left_out: false,
                    used_as_register: false.into(),
                });
            }
        }
        labels
    }

    fn key(&self, line: usize, name: &str) -> (u32, String) {
        match is_local(name) {
            true => (self.scope_of_line.get(line).copied().unwrap_or(1), name[1..].to_ascii_lowercase()),
            false => (0, name.to_ascii_lowercase()),
        }
    }

    /// The entry that `name` means on `line`.
    pub(crate) fn find(&self, line: usize, name: &str) -> Option<usize> {
        self.index.get(&self.key(line, name)).copied()
    }

    fn visible(&self, name: &str) -> Option<usize> {
        self.find(self.line, name).filter(|&index| !self.entries[index].is_left_out)
    }

    fn note(&self, change: impl FnOnce(&mut Uses)) {
        let mut uses = self.uses.get();
        change(&mut uses);
        self.uses.set(uses);
    }

    /// A bare name: a label's cog or hub address, a register, or a variable of inline assembly.
    pub fn value(&self, name: &str) -> Option<u32> {
        let Some(index) = self.visible(name) else {
            return self.variable(name).or_else(|| keywords::predefined(self.options.chip, name));
        };
        let entry = &self.entries[index];
        Some(match entry.position {
            None => 0,
            Some(Position { offset, .. }) if self.names_are_offsets => self.options.base + offset,
            Some(Position { cog: Some(cog), .. }) => {
                entry.used_as_register.set(true);
                if cog % 4 != 0 {
                    self.note(|uses| uses.misaligned = Some(index));
                }
                cog / 4
            }
            Some(Position { offset, .. }) => {
                self.note(|uses| uses.hub_label = true);
                offset.wrapping_add(self.hub_shift) & 0xF_FFFF
            }
        })
    }

    /// Tells that inline assembly names a label of the DAT block. Only on the P2 can one with a cog address be loaded
    /// into the cog that runs the method.
    pub fn note_data_label(&self, label: &Symbol) {
        self.note(|uses| uses.data |= label.cog.is_none() || self.options.chip == Chip::P1);
    }

    fn variable(&self, name: &str) -> Option<u32> {
        let variable = *self.variables.get(&name.to_ascii_lowercase())?;
        let mut used = self.used_variables.borrow_mut();
        let index = used.iter().position(|&known| known == variable).unwrap_or_else(|| {
            used.push(variable);
            used.len() - 1
        });
        Some(u32::from(InlineAssembly::FIRST_VARIABLE) + index as u32)
    }

    fn offset_in_block(&self, name: &str) -> Option<u32> {
        Some(self.entries[self.visible(name)?].position.map_or(0, |position| position.offset))
    }

    /// `@name`: the label's offset in its object.
    pub fn offset(&self, name: &str) -> Option<u32> {
        Some(self.options.base + self.offset_in_block(name)?)
    }

    /// `@@@name`: the label's hub address.
    pub fn absolute(&self, name: &str) -> Option<u32> {
        self.note(|uses| uses.absolute_address = !self.options.standalone);
        Some(self.trial_address + self.offset_in_block(name)?)
    }

    /// `$`
    pub fn here(&self) -> u32 {
        self.here
    }

    /// `$$`, inside `DITTO`.
    pub fn ditto_index(&self) -> Option<u32> {
        self.ditto_index
    }

    pub fn chip(&self) -> Chip {
        self.options.chip
    }

    /// The labels that the current line can use, for spelling hints.
    pub fn names(&self) -> impl Iterator<Item = &str> {
        let scope = |line: usize| self.scope_of_line.get(line);
        let visible = move |entry: &&Entry| !entry.label.is_local() || scope(entry.line) == scope(self.line);
        self.entries.iter().filter(visible).map(|entry| entry.label.name.as_str())
    }
}
