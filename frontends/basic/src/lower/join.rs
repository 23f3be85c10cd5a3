//! Concatenation: `a$ + b$ + c$` measures its pieces, allocates once, and copies each piece once.

use propfan_frontend::Reported;
use propfan_ir::{Access, BinaryOp, Likelihood, Op, Value};

use super::Lowering;
use crate::code::{Code, Piece};

struct Measured {
    source: Source,
    length: Value,
}

enum Source {
    Address(Value),
    Byte(Value),
}

impl Lowering<'_> {
    /// Gives nil when the heap is full.
    pub(super) fn join(&mut self, pieces: &[Piece]) -> Result<Value, Reported> {
        // All are evaluated before any is measured, so that fewer values live across the calls that make them.
        let values = pieces.iter().map(|piece| self.longs(piece.code())).collect::<Result<Vec<_>, _>>()?;
        let parts = pieces.iter().zip(&values).map(|(piece, values)| self.measure(piece, values));
        let parts = parts.collect::<Result<Vec<_>, _>>()?;
        let terminator = self.builder.int(1);
        let size = parts.iter().fold(terminator, |size, part| self.builder.binary(BinaryOp::Add, part.length, size));
        let block = self.host.call_runtime(&mut self.builder, "heap", "alloc_text", &[size])?[0];
        let done = self.builder.new_block();
        self.unless(block, done, Likelihood::Likely);
        let mut end = block;
        for Measured { source, length } in parts {
            match source {
                Source::Address(address) => self.builder.effect(Op::Move(Access::BYTE), &[end, address, length]),
                Source::Byte(byte) => self.builder.store(Access::BYTE, end, byte),
            }
            end = self.builder.binary(BinaryOp::Add, end, length);
        }
        let zero = self.builder.int(0);
        self.builder.store(Access::BYTE, end, zero);
        self.builder.fall_into(done);
        Ok(block)
    }

    fn measure(&mut self, piece: &Piece, values: &[Value]) -> Result<Measured, Reported> {
        let address = Source::Address(values[0]);
        let (source, length) = match piece {
            Piece::Whole(Code::Text(text)) if text.bytes.len() == 1 => {
                (Source::Byte(self.builder.int(text.bytes[0].into())), self.builder.int(1))
            }
            Piece::Whole(Code::Text(text)) => (address, self.builder.int(text.bytes.len() as i32)),
            Piece::Whole(_) => (address, self.host.call_runtime(&mut self.builder, "basic/strings", "len", values)?[0]),
            Piece::Span(_) => (address, values[1]),
            Piece::Character(_) => {
                let byte = self.builder.binary_int(BinaryOp::And, values[0], 0xFF);
                (Source::Byte(byte), self.builder.binary_int(BinaryOp::MinUnsigned, byte, 1))
            }
        };
        Ok(Measured { source, length })
    }
}
