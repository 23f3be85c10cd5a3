//! Names for the addresses that are known only when the image is assembled.

use std::collections::BTreeMap;
use std::sync::Arc;

use cranelift_entity::{PrimaryMap, entity_impl};
use propfan_ir::GlobalId;

use crate::mir::{Kernel, Reg};

#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord, Hash)]
pub struct Symbol(u32);
entity_impl!(Symbol, "at");

#[derive(Clone, Default)]
enum Name {
    #[default]
    Anonymous,
    /// It is unique, and fit for assembly text as it is.
    Exact(&'static str),
    Register(Reg),
    Like(Arc<str>),
}

#[derive(Default)]
pub struct Symbols {
    names: PrimaryMap<Symbol, Name>,
    named: BTreeMap<&'static str, Symbol>,
    pub registers: BTreeMap<Reg, Symbol>,
    globals: BTreeMap<GlobalId, Symbol>,
    overlays: BTreeMap<usize, Symbol>,
}

impl Symbols {
    pub fn count(&self) -> usize {
        self.names.len()
    }

    pub fn new_label(&mut self) -> Symbol {
        self.names.push(Name::Anonymous)
    }

    pub fn new_named(&mut self, name: &Arc<str>) -> Symbol {
        self.names.push(Name::Like(name.clone()))
    }

    pub fn named(&mut self, name: &'static str) -> Symbol {
        *self.named.entry(name).or_insert_with(|| self.names.push(Name::Exact(name)))
    }

    /// Whether anything has asked for the symbol of that name.
    pub fn is_wanted(&self, name: &str) -> bool {
        self.named.contains_key(name)
    }

    pub fn of_register(&mut self, reg: Reg) -> Symbol {
        *self.registers.entry(reg).or_insert_with(|| self.names.push(Name::Register(reg)))
    }

    pub fn of_kernel(&mut self, register: Kernel) -> Symbol {
        self.named(match register {
            Kernel::Stack => "sp",
            Kernel::StackStart => "stack_start",
        })
    }

    pub fn of_global(&mut self, global: GlobalId) -> Symbol {
        *self.globals.entry(global).or_insert_with(|| self.names.push(Name::Anonymous))
    }

    /// The hub address by which the kernel knows an overlay.
    pub fn of_overlay(&mut self, overlay: usize) -> Symbol {
        *self.overlays.entry(overlay).or_insert_with(|| self.names.push(Name::Like("overlay".into())))
    }

    /// Whether [`Self::new_named`] made the symbol from this name.
    pub fn is_like(&self, symbol: Symbol, name: &str) -> bool {
        matches!(&self.names[symbol], Name::Like(own) if **own == *name)
    }

    pub fn is_anonymous(&self, symbol: Symbol) -> bool {
        matches!(self.names[symbol], Name::Anonymous)
    }

    /// A unique identifier of at most 30 characters, as the official assemblers require.
    pub fn text(&self, symbol: Symbol) -> String {
        match &self.names[symbol] {
            Name::Anonymous => symbol.to_string(),
            Name::Exact(name) => (*name).to_owned(),
            Name::Register(reg) => reg.to_string(),
            Name::Like(name) => {
                let legal = name.chars().map(|c| if c.is_ascii_alphanumeric() { c } else { '_' });
                let legal: String = legal.skip(name.chars().count().saturating_sub(22)).collect();
                let start = if legal.starts_with(|c: char| c.is_ascii_digit()) { "_" } else { "" };
                format!("{start}{legal}_{}", symbol.as_u32())
            }
        }
    }
}
