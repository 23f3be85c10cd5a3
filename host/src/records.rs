//! SPOT's input: comma-separated records. A general CSV reader would not do, as quotes make a field a string.

#[derive(Debug, PartialEq, Eq)]
pub enum Field {
    Number(i32),
    Text(String),
}

pub struct Records {
    records: Vec<Vec<Field>>,
    cursor: usize,
}

impl Records {
    /// Every line of `text` ends with LF alone. Lines with no content start no record.
    pub fn parse(text: &str) -> Result<Self, String> {
        let (mut records, mut record) = (Vec::new(), Vec::new());
        let mut rest = text;
        while !rest.is_empty() {
            let start = rest.trim_start_matches([' ', '\t']);
            let (quoted, after) = match start.strip_prefix('"') {
                Some(inside) => {
                    let line = || 1 + text[..text.len() - start.len()].matches('\n').count();
                    let (quoted, after) =
                        unquote(inside).ok_or_else(|| format!("the quote on line {} is never closed", line()))?;
                    (Some(quoted), after)
                }
                None => (None, start),
            };
            let end = after.find([',', '\n']).unwrap_or(after.len());
            let bare = after[..end].trim();
            record.push(match quoted {
                Some(quoted) => Field::Text(quoted + bare),
                None => bare.parse().map_or_else(|_| Field::Text(bare.to_owned()), Field::Number),
            });
            if !after[end..].starts_with(',') {
                // A spreadsheet saves an empty row as its commas.
                let whole = std::mem::take(&mut record);
                records.extend(whole.iter().any(|field| *field != Field::Text(String::new())).then_some(whole));
            }
            rest = after.get(end + 1..).unwrap_or_default();
        }
        Ok(Self { records, cursor: 0 })
    }

    pub fn advance(&mut self) {
        self.cursor = (self.cursor + 1).min(self.records.len());
    }

    pub fn rewind(&mut self) {
        self.cursor = 0;
    }

    pub fn at_end(&self) -> bool {
        self.cursor == self.records.len()
    }

    /// Counted from 1.
    pub fn field(&self, position: i32) -> Result<&Field, String> {
        let record = self.records.get(self.cursor).ok_or("there are no more records")?;
        let field = usize::try_from(position).ok().and_then(|position| record.get(position.checked_sub(1)?));
        field.ok_or_else(|| format!("record {} has no field {position}", self.cursor + 1))
    }
}

/// The text up to the closing quote, in which two quotes are one, and what follows it.
fn unquote(mut inside: &str) -> Option<(String, &str)> {
    let mut text = String::new();
    loop {
        let (part, after) = inside.split_once('"')?;
        text.push_str(part);
        let Some(more) = after.strip_prefix('"') else { return Some((text, after)) };
        text.push('"');
        inside = more;
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn text(text: &str) -> Field {
        Field::Text(text.to_owned())
    }

    #[test]
    fn quotes_decide_the_kind_and_may_hold_anything() {
        let parsed = Records::parse("name, -7 ,\"12\",\"a, \"\"b\"\"\nc\",\n,,\n\n3.5\n\n").unwrap();
        let first = vec![text("name"), Field::Number(-7), text("12"), text("a, \"b\"\nc"), text("")];
        assert_eq!(parsed.records, [first, vec![text("3.5")]]);
    }

    #[test]
    fn an_open_quote_is_reported_with_its_line() {
        assert_eq!(Records::parse("1\n\"a\n").err().unwrap(), "the quote on line 2 is never closed");
    }
}
