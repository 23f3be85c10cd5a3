//! The files that the user named, which are all that a program can reach. It knows them only by number.

use std::fs::{File, OpenOptions};
use std::io::{self, Read, Seek, SeekFrom, Write};
use std::path::{Path, PathBuf};

use crate::records::{Field, Records};

const LARGEST_RECORD_FILE: u64 = 64 << 20;

struct Served {
    path: PathBuf,
    file: File,
    is_writable: bool,
    is_open: bool,
}

#[derive(Default)]
pub struct Files {
    served: Vec<Served>,
    /// The first file as SPOT sees it, once it has been asked for.
    records: Option<Records>,
}

impl Files {
    /// Adds the next file. One that cannot be written is still served for reading.
    pub fn add(&mut self, path: &Path) -> io::Result<()> {
        let writable = OpenOptions::new().read(true).write(true).open(path);
        let is_writable = writable.is_ok();
        let file = writable.or_else(|_| File::open(path))?;
        if !file.metadata()?.is_file() {
            return Err(io::Error::other("it is not an ordinary file"));
        }
        self.served.push(Served { path: path.to_owned(), file, is_writable, is_open: false });
        Ok(())
    }

    /// The reply to a request, or what to tell the user.
    pub(crate) fn serve(&mut self, code: u8, first: u32, second: u32) -> Result<Vec<u8>, String> {
        match code {
            b'c' => Ok(vec![u8::from((first as usize) < self.served.len())]),
            b'n' | b'b' | b'e' | b'g' => self.serve_records(code, first as i32),
            _ => {
                let served = self.numbered(first)?;
                served.is_open |= code == b'o';
                if !served.is_open {
                    return Err(format!("file {first} has not been opened"));
                }
                served.serve(code, second).map_err(|error| format!("`{}`: {error}", served.path.display()))
            }
        }
    }

    fn numbered(&mut self, number: u32) -> Result<&mut Served, String> {
        self.served.get_mut(number as usize).ok_or_else(|| format!("there is no file {number}: name it with --file"))
    }

    fn serve_records(&mut self, code: u8, position: i32) -> Result<Vec<u8>, String> {
        let records = match self.records.take() {
            Some(records) => records,
            None => {
                let served = self.served.first_mut().ok_or("there is no input file: name it with --file")?;
                served.records().map_err(|error| format!("`{}`: {error}", served.path.display()))?
            }
        };
        let records = self.records.insert(records);
        match code {
            b'n' => records.advance(),
            b'b' => records.rewind(),
            b'e' => return Ok(vec![u8::from(records.at_end())]),
            _ => {
                return Ok(match records.field(position)? {
                    Field::Number(number) => [&[1][..], &number.to_le_bytes()].concat(),
                    Field::Text(text) => [&[2][..], &(text.len() as u32).to_le_bytes(), text.as_bytes()].concat(),
                });
            }
        }
        Ok(Vec::new())
    }
}

impl Served {
    fn serve(&mut self, code: u8, argument: u32) -> io::Result<Vec<u8>> {
        let count = u64::from(argument as u8);
        let mut bytes = Vec::new();
        match code {
            b'o' => {
                self.file.rewind()?;
                let size =
                    u32::try_from(self.file.metadata()?.len()).map_err(|_| io::Error::other("it is over 4 GB"))?;
                bytes.extend(size.to_le_bytes());
            }
            b's' => _ = self.file.seek(SeekFrom::Start(argument.into()))?,
            b'r' | b'f' => {
                let got = (&mut self.file).take(count).read_to_end(&mut bytes)?;
                bytes.truncate(if code == b'r' { got } else { 0 });
                bytes.insert(0, got as u8);
            }
            b'w' if self.is_writable => self.file.write_all(&[argument as u8])?,
            b'w' => return Err(io::Error::other("it cannot be written")),
            _ => return Err(io::Error::other("the program made a request that this version does not know")),
        }
        Ok(bytes)
    }

    fn records(&mut self) -> io::Result<Records> {
        if self.file.metadata()?.len() > LARGEST_RECORD_FILE {
            return Err(io::Error::other(format!("it is over {} MB", LARGEST_RECORD_FILE >> 20)));
        }
        let mut bytes = Vec::new();
        self.file.read_to_end(&mut bytes)?;
        Records::parse(&propfan_frontend::encoding::decode(&bytes)).map_err(io::Error::other)
    }
}
