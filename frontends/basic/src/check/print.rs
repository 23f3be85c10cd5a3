//! `print`. Each item calls the one routine that its type needs, so a program links no formatter that it does not use.
//!
//! Those routines take a sink: the method pointer of a device, or nil for the serial port.

use propfan_frontend::Span;

use super::library::SYSTEM_ROUTINES;
use super::{Checked, Checker, fail};
use crate::code::{Code, Piece};
use crate::symbols::Value;
use crate::syntax::ast::{Expr, PrintItem};
use crate::types::Type;

pub const PRINT: &str = "basic/print";
const TURNS: &str = "basic/turns";
pub const DEVICES: &str = "basic/devices";

/// Gathers neighbouring literals into one string.
pub struct Printer {
    sink: Code,
    pub literal: Vec<u8>,
}

impl Checker<'_> {
    pub(super) fn print(&mut self, handle: Option<&Expr>, format: Option<&Expr>, items: &[PrintItem]) -> Checked<()> {
        let handle = self.handle(handle)?;
        let turn = self.begin_turn(handle.clone())?;
        let mut printer = self.printer(handle)?;
        match format {
            Some(format) => self.print_using(&mut printer, format, items)?,
            None => items.iter().try_for_each(|item| self.print_item(&mut printer, item))?,
        }
        if !matches!(items.last(), Some(PrintItem::Comma | PrintItem::Semicolon)) {
            let line_end: &[u8] = if self.dialect.conventions.console_adds_returns { b"\n" } else { b"\r\n" };
            printer.literal.extend(line_end);
        }
        self.flush(&mut printer)?;
        self.end_turn(turn)
    }

    /// What is printed from here to [`Self::end_turn`] stays together when several cogs print.
    pub(super) fn begin_turn(&mut self, handle: Option<Code>) -> Checked<Code> {
        let outer = self.run(TURNS, "begin", [handle.unwrap_or(Code::Int(0))])?;
        Ok(self.keep(Value::integer(outer)).code)
    }

    pub(super) fn end_turn(&mut self, outer: Code) -> Checked<()> {
        self.perform(TURNS, "finish", [outer])
    }

    /// Evaluates a handle; `None` is the serial port, reached without the table of devices.
    pub(super) fn handle(&mut self, handle: Option<&Expr>) -> Checked<Option<Code>> {
        Ok(match handle {
            Some(handle) => {
                let number = self.integer(handle)?;
                Some(self.keep(Value::integer(number)).code)
            }
            None => self.scope.class.settings.borrow().redirects_console.then_some(Code::Int(0)),
        })
    }

    pub(super) fn printer(&mut self, handle: Option<Code>) -> Checked<Printer> {
        let sink = handle.map_or(Ok(Code::Int(0)), |handle| self.run(DEVICES, "sender", [handle]))?;
        let mut sink = self.keep(Value::integer(sink)).code;
        if self.dialect.conventions.console_adds_returns {
            let console = Code::Method(self.host.runtime(SYSTEM_ROUTINES, "_tx")?, Code::Int(0).into());
            sink = self.keep(Value::integer(sink.clone().choose(sink, console))).code;
        }
        Ok(Printer { sink, literal: Vec::new() })
    }

    pub(super) fn flush(&mut self, printer: &mut Printer) -> Checked<()> {
        // A string cannot hold a zero.
        for part in std::mem::take(&mut printer.literal).chunk_by(|a, b| *a != 0 && *b != 0) {
            match part {
                [byte] => self.perform(PRINT, "put_byte", [printer.sink.clone(), Code::Int((*byte).into())])?,
                _ => self.perform(PRINT, "put_text", [printer.sink.clone(), Code::text(part)])?,
            }
        }
        Ok(())
    }

    /// Calls a routine of the runtime with the sink and `arguments`.
    pub(super) fn put(
        &mut self,
        printer: &mut Printer,
        file: &str,
        name: &str,
        arguments: impl IntoIterator<Item = Code>,
    ) -> Checked<()> {
        self.flush(printer)?;
        self.perform(file, name, [printer.sink.clone()].into_iter().chain(arguments))
    }

    pub(super) fn print_item(&mut self, printer: &mut Printer, item: &PrintItem) -> Checked<()> {
        match item {
            PrintItem::Semicolon => {}
            PrintItem::Comma => printer.literal.push(b'\t'),
            PrintItem::Byte(code) => match self.integer(code)? {
                Code::Int(byte) => printer.literal.push(byte as u8),
                code => self.put(printer, PRINT, "put_byte", [code.extended(8, false)])?,
            },
            PrintItem::Value(expr) => {
                for (meaning, span) in self.spread(std::slice::from_ref(expr), &[])? {
                    let value = self.value_of(meaning, span)?;
                    self.print_value(printer, value, span)?;
                }
            }
        }
        Ok(())
    }

    pub(super) fn print_value(&mut self, printer: &mut Printer, value: Value, span: Span) -> Checked<()> {
        if let Some(number) = value.whole_number().filter(|_| value.ty != Type::Boolean) {
            printer.literal.extend(number.to_string().bytes());
            return Ok(());
        }
        let (file, name) = match value.ty {
            Type::String | Type::Array { .. } if value.ty.is_text() => return self.print_text(printer, value.code),
            Type::Single => {
                let number = self.real_to_runtime(value.code)?;
                return self.put(printer, "basic/reals", "put_single", [number]);
            }
            Type::Boolean => (PRINT, "put_truth"),
            Type::Integer { bytes: 8, signed: true } => ("basic/wide", "put_longint"),
            Type::Integer { bytes: 8, signed: false } => ("basic/wide", "put_ulongint"),
            Type::Integer { signed: false, .. } => (PRINT, "put_unsigned"),
            Type::Integer { .. } | Type::Any => (PRINT, "put_integer"),
            Type::Pointer { .. } | Type::Routine(_) => (PRINT, "put_address"),
            _ => {
                return fail(
                    span,
                    format!("{} has the type `{}`, which cannot be printed", self.quoted(span), value.ty),
                );
            }
        };
        self.put(printer, file, name, [value.code])
    }

    /// A sum of strings is printed piece by piece, unless making a piece might print something itself.
    fn print_text(&mut self, printer: &mut Printer, text: Code) -> Checked<()> {
        let pieces = if text.is_passive() { self.pieces(text)? } else { vec![Piece::Whole(text)] };
        for piece in pieces {
            match piece {
                Piece::Whole(Code::Text(text)) => printer.literal.extend(text.bytes.iter()),
                Piece::Whole(text) => self.put(printer, PRINT, "put_string", [text])?,
                Piece::Span(span) => self.put(printer, PRINT, "put_span", [span])?,
                Piece::Character(code) => self.put(printer, PRINT, "put_character", [code])?,
            }
        }
        Ok(())
    }
}
