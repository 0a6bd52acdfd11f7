//! Reads the case file on one rank, so that all see the same text.

use crate::case::{Case, MAX_FILE_BYTES, decode};
use crate::error::{Error, Result};
use crate::parallel::Communicator;
use std::io::Read;
use std::path::{Path, PathBuf};
use std::rc::Rc;

pub(crate) struct Source {
    pub path: PathBuf,
    pub text: String,
    pub overrides: Vec<String>,
}

impl Source {
    /// An override `@FILE` stands for those on the lines of that file.
    pub fn load(world: &Communicator, path: &Path, overrides: &[String]) -> Result<Self> {
        let shared = |path: &Path| -> Result<String> {
            let bytes = world.agree(if world.is_root() { read(path) } else { Ok(Vec::new()) })?;
            Ok(decode(&world.broadcast(0, bytes)))
        };
        let (text, mut assignments) = (shared(path)?, Vec::new());
        for assignment in overrides {
            match assignment.strip_prefix('@') {
                Some(file) => {
                    let lines = shared(file.as_ref())?;
                    assignments.extend(lines.lines().filter(|line| !line.trim().is_empty()).map(String::from));
                }
                None => assignments.push(assignment.clone()),
            }
        }
        Ok(Self { path: path.into(), text, overrides: assignments })
    }

    pub fn case(&self, more_overrides: &[String]) -> Result<Rc<Case>> {
        Case::parse(&self.path, &self.text, &[&self.overrides, more_overrides].concat()).map(Rc::new)
    }
}

fn read(path: &Path) -> Result<Vec<u8>> {
    let refuse = |rule: String, remedy: &str| {
        Error::bad_input(format!("cannot read the case file {}: {rule}\nhelp: {remedy}", path.display()))
    };
    let mut bytes = Vec::new();
    let read = std::fs::File::open(path).and_then(|file| file.take(MAX_FILE_BYTES as u64 + 1).read_to_end(&mut bytes));
    read.map_err(|cause| {
        refuse(cause.to_string(), "give the path of a TOML file; `kernmpi --help` lists the commands")
    })?;
    if bytes.len() > MAX_FILE_BYTES {
        let rule = format!("it is larger than the limit of {}", crate::text::bytes(MAX_FILE_BYTES as f64));
        return Err(refuse(rule, "put arrays in files of their own, under [data]"));
    }
    if decode(&bytes).contains('\0') {
        return Err(refuse("it is not text".into(), "give the path of a TOML file"));
    }
    Ok(bytes)
}
