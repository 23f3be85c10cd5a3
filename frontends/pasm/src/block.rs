//! What assembly produces, and how it becomes part of an IR module.

use propfan_frontend::Span;
use propfan_ir::{DataLine, Field, Global, GlobalId, Module, RelocationTarget, Width};

#[derive(Clone, Debug, Default)]
pub struct Block {
    pub bytes: Vec<u8>,
    /// The labels that are not local, in order.
    pub symbols: Vec<Symbol>,
    pub relocations: Vec<Relocation>,
    pub lines: Vec<DataLine>,
    pub has_code: bool,
    /// The hub code that `DEBUG` statements call, which lies elsewhere.
    pub(crate) debug_code: Vec<u8>,
}

#[derive(Clone, Debug)]
pub struct Symbol {
    pub name: String,
    pub span: Span,
    /// From the start of the block.
    pub offset: u32,
    pub size: Width,
    /// The register, unless the label is in hub mode.
    pub cog: Option<u32>,
    /// The label of a `RES`, which has no hub memory of its own.
    pub is_reserved_space: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(crate) enum Section {
    Block,
    DebugCode,
    /// Memory that inline assembly names, such as the DAT block.
    Global(GlobalId),
}

/// Some bits of the block that hold part of a hub address, as in [`propfan_ir::Relocation`].
#[derive(Clone, Copy, Debug)]
pub struct Relocation {
    pub(crate) offset: u32,
    pub(crate) section: Section,
    pub(crate) addend: i32,
    pub(crate) shift: u8,
    pub(crate) position: u8,
    pub(crate) bits: u8,
}

impl Relocation {
    /// The same relocation for a block that became the global `target`.
    pub fn against(self, target: GlobalId) -> propfan_ir::Relocation {
        let Self { offset, addend, shift, position, bits, .. } = self;
        propfan_ir::Relocation { offset, target: RelocationTarget::Global(target), addend, shift, position, bits }
    }
}

impl Block {
    /// Adds the block to `module` as a global, whose fields run from each label to the next.
    pub fn install(&self, name: &str, module: &mut Module) -> GlobalId {
        let block = module.globals.push(Global::with_bytes(name, self.bytes.clone()));
        let debug_code = (!self.debug_code.is_empty())
            .then(|| module.globals.push(Global::with_bytes(format!("{name}.debug"), self.debug_code.clone())));
        let relocate = |relocation: &Relocation| {
            relocation.against(match relocation.section {
                Section::Block => block,
                Section::DebugCode => debug_code.unwrap_or(block),
                Section::Global(global) => global,
            })
        };
        module.globals[block].relocations = self.relocations.iter().map(relocate).collect();
        module.globals[block].fields = self.fields();
        module.globals[block].lines.clone_from(&self.lines);
        block
    }

    fn fields(&self) -> Vec<Field> {
        let mut fields: Vec<Field> = Vec::new();
        let mut end = self.bytes.len() as u32;
        for symbol in self.symbols.iter().rev().filter(|symbol| !symbol.is_reserved_space) {
            if symbol.offset < end {
                fields.push(Field { name: symbol.name.clone(), offset: symbol.offset, size: end - symbol.offset });
                end = symbol.offset;
            }
        }
        fields.reverse();
        fields
    }

    /// The bytes of a program that is assembly alone, to be run at address 0.
    pub fn image(&self) -> Vec<u8> {
        let mut image = self.bytes.clone();
        if !self.debug_code.is_empty() {
            // Code below this address would be taken for cog code.
            let address = image.len().next_multiple_of(4).max(propfan_isa::p2::HUB_EXECUTION_START as usize);
            image.resize(address, 0);
            for relocation in &self.relocations {
                relocation.against(GlobalId::from_u32(0)).apply(&mut image, address as u32);
            }
            image.extend(&self.debug_code);
        }
        image
    }
}
