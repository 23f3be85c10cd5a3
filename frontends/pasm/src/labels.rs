//! The labels of a block, and what their names mean to an expression at the current line.

use std::cell::{Cell, RefCell};

use propfan_frontend::{Conventions, Diagnostic};
use propfan_ir::{Chip, GlobalId, Width};
use rustc_hash::FxHashMap;

use crate::block::Section;
use crate::syntax::{Label, Line, Statement, is_local};
use crate::variables::{Variable, Variables};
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
    /// What its hub addresses lie in.
    pub section: Option<Section>,
    pub mixes_sections: bool,
    pub hub_label: bool,
    /// See [`Labels::data_value`].
    pub data: bool,
    /// An entry whose cog address is not a whole register.
    pub misaligned: Option<usize>,
}

/// Where an expression stands, which in flexspin's dialect decides whether its labels are hub addresses.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Reading {
    /// A directive, a condition, or a distance: nothing there can wait for the block's address.
    Fixed,
    /// A repeat count.
    Count,
    Data,
    Operand,
    /// An operand that is a name alone, without `#`.
    Register,
}

/// Every lookup gives `None` for a name that assembly does not know, which the host then reports.
#[derive(Debug)]
pub struct Labels {
    options: Options,
    pub(crate) conventions: &'static Conventions,
    pub(crate) entries: Vec<Entry>,
    /// By scope and name in lower case. Labels that are not local have scope 0.
    index: FxHashMap<(u32, String), usize>,
    scope_of_line: Vec<u32>,
    /// From each line on that names a namespace: that name in lower case with its dot, or nothing.
    namespaces: Vec<(usize, String)>,
    pub(crate) variables: RefCell<Variables>,
    pub(crate) uses: Cell<Uses>,
    pub(crate) line: usize,
    pub(crate) here: u32,
    pub(crate) is_in_hub: bool,
    pub(crate) ditto_index: Option<u32>,
    /// What turns an offset into the address of hub code, since the latest `ORGH`.
    pub(crate) hub_shift: u32,
    /// The address at which the block is supposed to lie, to see how an expression depends on it.
    pub(crate) trial_address: u32,
    pub(crate) reading: Reading,
}

impl Labels {
    pub(crate) fn declare<E>(
        options: Options,
        conventions: &'static Conventions,
        lines: &[Line<E>],
        variables: &[Variable],
        diagnostics: &mut Vec<Diagnostic>,
    ) -> Self {
        let mut labels = Self {
            options,
            conventions,
            entries: Vec::new(),
            index: FxHashMap::default(),
            scope_of_line: Vec::new(),
            namespaces: Vec::new(),
            variables: Variables::new(variables).into(),
            uses: Cell::default(),
            line: 0,
            here: 0,
            is_in_hub: false,
            ditto_index: None,
            hub_shift: 0,
            trial_address: 0,
            reading: Reading::Fixed,
        };
        let mut scope = 1;
        for (line, label) in lines.iter().map(Line::label).enumerate() {
            scope += u32::from(label.is_some_and(|label| !label.is_local()));
            labels.scope_of_line.push(scope);
            if let Statement::Namespace(name) = &lines[line].statement {
                let prefix = name.as_ref().map(|name| format!("{}.", name.to_ascii_lowercase()));
                labels.namespaces.push((line, prefix.unwrap_or_default()));
            }
            let Some(label) = label else { continue };
            let name = &label.name;
            if keywords::is_reserved(options.chip, name) {
                diagnostics.push(Diagnostic::error(label.span, format!("`{name}` is a reserved word")));
            } else if !labels.index.contains_key(&labels.key(line, name)) {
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

    /// The entry that `name` means on `line`. `global:local` is a local label of another scope.
    pub(crate) fn find(&self, line: usize, name: &str) -> Option<usize> {
        if let Some(colon @ 1..) = name.find(':') {
            return self.find(self.entries[self.find(line, &name[..colon])?].line, &name[colon..]);
        }
        let namespace = self.namespaces[..self.namespaces.partition_point(|&(from, _)| from < line)].last();
        let inner = namespace.and_then(|(_, prefix)| self.index.get(&self.key(line, &format!("{prefix}{name}"))));
        inner.or_else(|| self.index.get(&self.key(line, name))).copied()
    }

    fn visible(&self, name: &str) -> Option<usize> {
        self.find(self.line, name).filter(|&index| !self.entries[index].is_left_out)
    }

    fn note(&self, change: impl FnOnce(&mut Uses)) {
        let mut uses = self.uses.get();
        change(&mut uses);
        self.uses.set(uses);
    }

    /// Whether a label in hub mode stands for its address in the linked program.
    pub(crate) fn are_relocated(&self) -> bool {
        self.conventions.hub_labels_are_addresses && !self.options.standalone
    }

    fn gives_addresses(&self) -> bool {
        self.are_relocated() && matches!(self.reading, Reading::Data | Reading::Operand)
    }

    /// Whether `@label` is a hub address here.
    fn at_gives_address(&self) -> bool {
        self.are_relocated() && self.reading == Reading::Operand
    }

    fn address_in(&self, section: Section, offset: u32) -> u32 {
        self.note(|uses| uses.mixes_sections |= uses.section.replace(section).is_some_and(|other| other != section));
        self.trial_address.wrapping_add(offset)
    }

    /// A bare name: a label's cog or hub address, a register, or a variable of inline assembly.
    pub fn value(&self, name: &str) -> Option<u32> {
        let Some(index) = self.visible(name) else {
            let variable = self.variables.borrow_mut().register(name, self.reading != Reading::Register);
            return variable.or_else(|| keywords::predefined(self.options.chip, name));
        };
        let entry = &self.entries[index];
        let counts_offsets = self.options.chip == Chip::P2 && self.conventions.counts_see_offsets;
        Some(match entry.position {
            None => 0,
            Some(Position { offset, .. }) if self.reading == Reading::Count && counts_offsets => {
                self.options.base + offset
            }
            Some(Position { cog: Some(cog), .. }) => {
                entry.used_as_register.set(true);
                if cog % 4 != 0 {
                    self.note(|uses| uses.misaligned = Some(index));
                }
                cog / 4
            }
            Some(Position { offset, .. }) => self.hub_address(offset.wrapping_add(self.hub_shift) & 0xF_FFFF),
        })
    }

    fn hub_address(&self, address: u32) -> u32 {
        self.note(|uses| uses.hub_label = true);
        if self.gives_addresses() { self.address_in(Section::Block, address) } else { address }
    }

    /// For inline assembly: a bare label of the DAT block `data`, whose offset in its object is `offset`.
    pub fn data_value(&self, label: &Symbol, data: GlobalId, offset: u32) -> u32 {
        // Only the P2 can load DAT code into the cog that runs the method.
        self.note(|uses| uses.data |= label.cog.is_none() || self.options.chip == Chip::P1);
        match label.cog {
            Some(register) => register,
            None if self.gives_addresses() => self.global_address(data, label.offset),
            None => offset,
        }
    }

    /// For inline assembly: `@label` of such a label.
    pub fn data_offset(&self, label: &Symbol, data: GlobalId, offset: u32) -> u32 {
        if self.at_gives_address() { self.global_address(data, label.offset) } else { offset }
    }

    /// The hub address of something outside the block.
    pub fn global_address(&self, global: GlobalId, offset: u32) -> u32 {
        self.address_in(Section::Global(global), offset)
    }

    fn offset_in_block(&self, name: &str) -> Option<u32> {
        let position = self.entries[self.visible(name)?].position;
        if self.conventions.hub_labels_are_addresses && position.is_some_and(|position| position.cog.is_none()) {
            self.note(|uses| uses.hub_label = true);
        }
        Some(position.map_or(0, |position| position.offset))
    }

    /// `@name`: the label's offset in its object, except in an instruction in flexspin's dialect.
    pub fn offset(&self, name: &str) -> Option<u32> {
        if self.at_gives_address() {
            self.absolute(name)
        } else {
            Some(self.options.base + self.offset_in_block(name)?)
        }
    }

    /// `@@@name`: the label's hub address.
    pub fn absolute(&self, name: &str) -> Option<u32> {
        let offset = self.offset_in_block(name)?;
        Some(if self.options.standalone { offset } else { self.address_in(Section::Block, offset) })
    }

    /// `$`
    pub fn here(&self) -> u32 {
        if self.is_in_hub && self.conventions.hub_labels_are_addresses {
            self.hub_address(self.here)
        } else {
            self.here
        }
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
