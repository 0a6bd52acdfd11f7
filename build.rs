//! Lists the cases in `cases/`, with their text, for `kernmpi new`.

use std::path::PathBuf;
use std::{env, fs, io};

fn main() -> io::Result<()> {
    println!("cargo::rerun-if-changed=cases");
    let mut cases = Vec::new();
    for entry in fs::read_dir("cases")? {
        let entry = entry?;
        let file_name = entry.file_name().to_string_lossy().into_owned();
        if let Some(name) = file_name.strip_suffix(".toml").filter(|name| !name.starts_with('.')) {
            cases.push((name.to_string(), fs::read_to_string(entry.path())?));
        }
    }
    cases.sort();
    let directory = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets it"));
    fs::write(directory.join("cases.rs"), format!("&{cases:?}"))
}
