//! Lists the files under `runtime/` for embedding, so that adding a routine is adding a file.

use std::error::Error;
use std::fmt::Write;
use std::path::Path;
use std::{env, fs};

fn main() -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed=runtime");
    let mut code = String::new();
    for (table, folder) in [("ROUTINES", "runtime"), ("OBJECTS", "runtime/objects")] {
        let mut names = Vec::new();
        for entry in fs::read_dir(folder)? {
            let name = entry?.file_name().to_string_lossy().into_owned();
            if [".spin", ".spin2", ".bas"].iter().any(|extension| name.ends_with(extension)) {
                names.push(name);
            }
        }
        names.sort();
        writeln!(code, "const {table}: &[Embedded] = &[")?;
        for name in names {
            let path = format!("concat!(env!(\"CARGO_MANIFEST_DIR\"), \"/{folder}/{name}\")");
            writeln!(code, "    Embedded {{ name: {name:?}, bytes: include_bytes!({path}) }},")?;
        }
        writeln!(code, "];")?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("embedded.rs"), code)?)
}
