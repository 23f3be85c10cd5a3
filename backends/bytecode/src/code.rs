//! The bytes of an object, with references to labels whose length depends on where the labels end up.
//!
//! Every reference starts long and shrinks until nothing changes. The official compiler settles in the same direction,
//! which now and then leaves a branch long that could have been short.

use propfan_isa::bytecode::{self as op, Math};

#[derive(Clone, Copy)]
pub struct Label(usize);

/// A point among the fixed bytes and the references.
#[derive(Clone, Copy, Default)]
struct Point {
    bytes: usize,
    references: usize,
}

#[derive(Clone, Copy)]
pub enum Use {
    /// The operand of a branch.
    Branch,
    /// A whole instruction that pushes the label's offset in the object.
    Constant,
    /// The offset of a memory access, which is always long.
    Offset,
    /// A word of the object's table.
    Word,
}

struct Reference {
    /// The fixed bytes before it.
    at: usize,
    label: Label,
    how: Use,
    is_short: bool,
}

impl Reference {
    fn len(&self) -> usize {
        2 + usize::from(matches!(self.how, Use::Constant)) - usize::from(self.is_short)
    }
}

#[derive(Default)]
pub struct Code {
    bytes: Vec<u8>,
    references: Vec<Reference>,
    labels: Vec<Point>,
}

pub struct Settled {
    pub bytes: Vec<u8>,
    offsets: Vec<u32>,
    /// A branch that spans more than its operand can say.
    pub out_of_reach: Option<u32>,
}

impl Settled {
    pub fn offset(&self, label: Label) -> u32 {
        self.offsets[label.0]
    }
}

impl Code {
    pub fn label(&mut self) -> Label {
        self.labels.push(Point::default());
        Label(self.labels.len() - 1)
    }

    pub fn bind(&mut self, label: Label) {
        self.labels[label.0] = Point { bytes: self.bytes.len(), references: self.references.len() };
    }

    pub fn here(&mut self) -> Label {
        let label = self.label();
        self.bind(label);
        label
    }

    pub fn emit(&mut self, bytes: &[u8]) {
        self.bytes.extend(bytes);
    }

    pub fn word(&mut self, word: u32) {
        self.emit(&word.to_le_bytes()[..2]);
    }

    pub fn refer(&mut self, label: Label, how: Use) {
        self.references.push(Reference { at: self.bytes.len(), label, how, is_short: false });
    }

    pub fn branch(&mut self, opcode: u8, label: Label) {
        self.emit(&[opcode]);
        self.refer(label, Use::Branch);
    }

    pub fn math(&mut self, math: Math) {
        self.emit(&[op::MATH | math as u8]);
    }

    /// The offset of a memory access.
    pub fn offset(&mut self, offset: u32) {
        match offset {
            ..0x80 => self.emit(&[offset as u8]),
            _ => self.emit(&long_offset(offset as usize)),
        }
    }

    pub fn constant(&mut self, number: i32) {
        let bits = number as u32;
        if (-1..=1).contains(&number) {
            self.emit(&[op::ZERO.wrapping_add_signed(number as i8)]);
        } else if let Some(form) = (0..0x80).filter(|&form| op::mask(form) == bits).min_by_key(|form| form & 31) {
            self.emit(&[op::MASK, form]);
        } else if !bits <= 0xFFFF {
            self.literal(!bits);
            self.math(Math::BitNot);
        } else {
            self.literal(bits);
        }
    }

    pub fn literal(&mut self, bits: u32) {
        let unused = (bits | 1).leading_zeros() as usize / 8;
        self.emit(&[op::LITERAL + 3 - unused as u8]);
        self.emit(&bits.to_be_bytes()[unused..]);
    }

    pub fn settle(mut self) -> Settled {
        let mut before = self.reference_bytes();
        while self.shrink(&before) {
            before = self.reference_bytes();
        }
        let offsets: Vec<u32> = self.labels.iter().map(|at| (at.bytes + before[at.references]) as u32).collect();
        let (mut bytes, mut copied, mut out_of_reach) = (Vec::new(), 0, None);
        for reference in &self.references {
            bytes.extend(&self.bytes[copied..reference.at]);
            copied = reference.at;
            let target = offsets[reference.label.0] as usize;
            let distance = target.wrapping_sub(bytes.len() + reference.len());
            if matches!(reference.how, Use::Branch) && distance.wrapping_add(0x4000) >= 0x8000 {
                out_of_reach = Some(bytes.len() as u32);
            }
            match (reference.how, reference.is_short) {
                (Use::Branch, true) => bytes.push(distance as u8 & 0x7F),
                (Use::Branch, false) => bytes.extend(long_offset(distance)),
                (Use::Constant, true) => bytes.extend([op::LITERAL, target as u8]),
                (Use::Constant, false) => bytes.extend([op::LITERAL + 1, (target >> 8) as u8, target as u8]),
                (Use::Offset, _) => bytes.extend(long_offset(target)),
                (Use::Word, _) => bytes.extend((target as u16).to_le_bytes()),
            }
        }
        bytes.extend(&self.bytes[copied..]);
        Settled { bytes, offsets, out_of_reach }
    }

    /// For each count of references, the bytes that so many take.
    fn reference_bytes(&self) -> Vec<usize> {
        let sums = self.references.iter().scan(0, |sum, reference| {
            *sum += reference.len();
            Some(*sum)
        });
        [0].into_iter().chain(sums).collect()
    }

    fn shrink(&mut self, before: &[usize]) -> bool {
        let mut changed = false;
        for (index, reference) in self.references.iter_mut().enumerate().filter(|(_, it)| !it.is_short) {
            let label = self.labels[reference.label.0];
            let target = (label.bytes + before[label.references]) as isize;
            reference.is_short = match reference.how {
                Use::Branch => (-64..64).contains(&(target - (reference.at + before[index] + 1) as isize)),
                Use::Constant => target < 0x100,
                Use::Offset | Use::Word => false,
            };
            changed |= reference.is_short;
        }
        changed
    }
}

fn long_offset(offset: usize) -> [u8; 2] {
    (offset as u16 | 0x8000).to_be_bytes()
}
