//! Where values are kept. Cards are SSA variables, so that most checks of their kinds fold away, unless the program
//! indexes them.

use std::collections::BTreeMap;

use propfan_frontend::whole_program::Main;
use propfan_ir::{Access, BinaryOp, FunctionBuilder, Global, Value, Variable};

/// As in the runtime's `spot/cards`.
pub const NUMBER: i32 = 1;
pub const TEXT: i32 = 2;

#[derive(Clone, Copy)]
pub struct Tagged {
    pub kind: Value,
    pub value: Value,
}

/// Values in hub memory.
#[derive(Clone, Copy)]
pub struct Array {
    kinds: Value,
    values: Value,
}

impl Array {
    pub fn new(main: &mut Main, name: &str, count: u32) -> Self {
        let kinds = main.global(name, Global::zeroed("", count));
        Self { kinds, values: main.global(name, Global { scanned: true, ..Global::zeroed("", 4 * count) }) }
    }

    fn addresses(self, builder: &mut FunctionBuilder, index: Value) -> (Value, Value) {
        let offset = builder.binary_int(BinaryOp::Shl, index, 2);
        (builder.binary(BinaryOp::Add, self.kinds, index), builder.binary(BinaryOp::Add, self.values, offset))
    }

    pub fn read(self, builder: &mut FunctionBuilder, index: Value) -> Tagged {
        let (kind, value) = self.addresses(builder, index);
        Tagged { kind: builder.load(Access::BYTE, kind), value: builder.load(Access::LONG, value) }
    }

    pub fn write(self, builder: &mut FunctionBuilder, index: Value, tagged: Tagged) {
        let (kind, value) = self.addresses(builder, index);
        builder.store(Access::BYTE, kind, tagged.kind);
        builder.store(Access::LONG, value, tagged.value);
    }
}

pub enum Cards {
    Named(BTreeMap<u32, [Variable; 2]>),
    Indexed { array: Array, count: u32 },
}

impl Cards {
    pub fn read(&mut self, builder: &mut FunctionBuilder, card: u32) -> Tagged {
        match self {
            Self::Named(cards) => {
                let [kind, value] = variables(cards, builder, card).map(|variable| builder.read(variable));
                Tagged { kind, value }
            }
            Self::Indexed { array, .. } => {
                let index = builder.int(card as i32);
                array.read(builder, index)
            }
        }
    }

    pub fn write(&mut self, builder: &mut FunctionBuilder, card: u32, tagged: Tagged) {
        match self {
            Self::Named(cards) => {
                let [kind, value] = variables(cards, builder, card);
                builder.write(kind, tagged.kind);
                builder.write(value, tagged.value);
            }
            Self::Indexed { array, .. } => {
                let index = builder.int(card as i32);
                array.write(builder, index, tagged);
            }
        }
    }
}

fn variables(cards: &mut BTreeMap<u32, [Variable; 2]>, builder: &mut FunctionBuilder, card: u32) -> [Variable; 2] {
    *cards.entry(card).or_insert_with(|| [builder.new_variable(), builder.new_variable()])
}
