//! `print using`. The format is a constant, so it is taken apart here and not at run time.

use propfan_frontend::Span;

use super::print::Printer;
use super::{Checked, Checker, fail};
use crate::code::Code;
use crate::symbols::Value;
use crate::syntax::ast::{Expr, PrintItem};
use crate::types::Type;

const FIELDS: &str = "basic/fields";

#[derive(Debug, PartialEq, Eq)]
enum Part {
    Literal(u8),
    /// `&`
    Natural,
    /// `align` is the share of the padding that goes on the left, in halves.
    Text {
        width: usize,
        align: i32,
    },
    /// `width` counts all but the place of `sign`, which is what a number that is not negative shows there, or 0.
    Number {
        width: usize,
        decimals: usize,
        padding: u8,
        sign: u8,
    },
}

/// With `escapes_all`, an underscore makes any character plain; without, only one that would begin a field.
fn parts(mut format: &[u8], escapes_all: bool, point_joins_any: bool) -> Option<Vec<Part>> {
    let mut parts = Vec::new();
    loop {
        let (part, length) = match *format {
            [] => return Some(parts),
            [b'_', next, ..] if escapes_all || b"&!\\#%+-_".contains(&next) => (Part::Literal(next), 2),
            [b'&', ..] => (Part::Natural, 1),
            [b'!', ..] => (Part::Text { width: 1, align: 0 }, 1),
            [b'\\', ref rest @ ..] => {
                let width = 2 + rest.iter().position(|&byte| byte == b'\\')?;
                let align = [b'=', b'>'].iter().position(|&filler| filler == rest[0]).map_or(0, |at| at as i32 + 1);
                (Part::Text { width, align }, width)
            }
            [b'+', b'#' | b'%', ..] => number(format, b'+', point_joins_any),
            [b'-', b'#' | b'%', ..] => number(format, b' ', point_joins_any),
            [b'#' | b'%', ..] => number(format, 0, point_joins_any),
            [byte, ..] => (Part::Literal(byte), 1),
        };
        parts.push(part);
        format = &format[length..];
    }
}

fn number(format: &[u8], sign: u8, point_joins_any: bool) -> (Part, usize) {
    let places = &format[usize::from(sign != 0)..];
    let run = |from: &[u8]| from.iter().take_while(|&&byte| byte == from[0]).count();
    let whole = run(places);
    let decimals = match (places[0], &places[whole..]) {
        (b'#', [b'.', b'#', ..]) => run(&places[whole + 1..]),
        (_, [b'.', b'#' | b'%', ..]) if point_joins_any => run(&places[whole + 1..]),
        _ => 0,
    };
    let width = whole + decimals + usize::from(decimals > 0);
    (
        Part::Number { width, decimals, padding: if places[0] == b'%' && decimals == 0 { b'0' } else { b' ' }, sign },
        width + usize::from(sign != 0),
    )
}

impl Checker<'_> {
    /// Printing stops at a field that has no value. Values that have no field are printed plainly.
    pub(super) fn print_using(&mut self, printer: &mut Printer, format: &Expr, items: &[PrintItem]) -> Checked<()> {
        let text = self.value(format)?.code;
        let Some(text) = text.as_text() else {
            return fail(format.span, "the format of `print using` must be a constant string");
        };
        let Some(parts) = parts(text, self.dialect.flexbasic, self.dialect.conventions.using_as_flexspin) else {
            return fail(format.span, "a string field in this format has no closing `\\`");
        };
        let mut items = items.iter().filter(|item| matches!(item, PrintItem::Value(_) | PrintItem::Byte(_)));
        for part in parts {
            if let Part::Literal(byte) = part {
                printer.literal.push(byte);
                continue;
            }
            match items.next() {
                Some(PrintItem::Value(expr)) => {
                    let value = self.value(expr)?;
                    self.field_value(printer, &part, value, expr.span)?;
                }
                Some(item) => self.print_item(printer, item)?,
                None => break,
            }
        }
        items.try_for_each(|item| self.print_item(printer, item))
    }

    fn field_value(&mut self, printer: &mut Printer, part: &Part, value: Value, span: Span) -> Checked<()> {
        let int = |number: usize| Code::Int(number as i32);
        let is_flexspin = self.dialect.conventions.using_as_flexspin;
        match *part {
            Part::Number { width, sign, .. } if is_flexspin && value.ty.is_text() => {
                self.field_value(printer, &Part::Text { width: width + usize::from(sign != 0), align: 2 }, value, span)
            }
            Part::Text { width, align } if is_flexspin && value.ty.is_number() && value.ty != Type::Any => {
                let text = match value.ty {
                    Type::Single => {
                        let number = self.real_to_runtime(value.code)?;
                        self.compute("basic/reals", "str$", [number])?
                    }
                    _ if value.is_unsigned() && !value.ty.is_wide() => self.as_string(value)?,
                    _ => {
                        let number = self.convert(value, &Type::INTEGER, span)?;
                        self.as_string(Value::integer(number))?
                    }
                };
                self.put(printer, FIELDS, "put_numeral_field", [text, int(width), Code::Int(align)])
            }
            Part::Text { width, align } => {
                let text = self.convert(value, &Type::String, span)?;
                self.put(printer, FIELDS, "put_text_field", [text, int(width), Code::Int(align)])
            }
            Part::Number { width, decimals, padding, sign } => {
                let sign = if sign != 0 && !value.ty.scalar().signed { b' ' } else { sign };
                let mut layout = vec![int(width), int(padding.into()), int(sign.into())];
                if value.ty != Type::Single {
                    layout.extend([int(if is_flexspin { decimals } else { 0 }), int(is_flexspin.into())]);
                }
                let (file, name, number) = match value.ty {
                    Type::Single => {
                        ("basic/reals", "put_single_field", vec![self.real_to_runtime(value.code)?, int(decimals)])
                    }
                    Type::Integer { bytes: 8, signed } => {
                        ("basic/wide", "put_wide_field", vec![value.code, int(signed.into())])
                    }
                    Type::Integer { bytes: 4, signed: false } => (FIELDS, "put_unsigned_field", vec![value.code]),
                    _ => (FIELDS, "put_integer_field", vec![self.convert(value, &Type::INTEGER, span)?]),
                };
                self.put(printer, file, name, number.into_iter().chain(layout))
            }
            Part::Natural | Part::Literal(_) => self.print_value(printer, value, span),
        }
    }
}
