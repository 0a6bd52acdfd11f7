//! Lists the shipped cases, and links hypre if it can be found.

use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

const HYPRE_CALLS: &str = "src/implicit/hypre.c";

fn main() -> io::Result<()> {
    let output = PathBuf::from(env::var_os("OUT_DIR").expect("Cargo sets it"));
    list_cases(&output)?;
    link_hypre(&output)
}

/// Lists the cases in `cases/`, with their text, for `kernmpi new`.
fn list_cases(output: &Path) -> io::Result<()> {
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
    fs::write(output.join("cases.rs"), format!("&{cases:?}"))
}

/// `HYPRE_DIR` names an installation, or is `none`. Otherwise only the system's static library is tried: it fails to
/// link if it was built for another MPI, where a shared one would link and then crash. It also starts no BLAS threads.
fn link_hypre(output: &Path) -> io::Result<()> {
    println!("cargo::rustc-check-cfg=cfg(hypre)\ncargo::rerun-if-changed={HYPRE_CALLS}");
    println!("cargo::rerun-if-env-changed=HYPRE_DIR\ncargo::rerun-if-env-changed=MPICC");
    let named = env::var_os("HYPRE_DIR").filter(|name| !name.is_empty()).map(PathBuf::from);
    if named.as_deref() == Some("none".as_ref()) {
        return Ok(());
    }
    let (prefix, compiler) = (named.clone().unwrap_or("/usr".into()), env::var_os("MPICC").unwrap_or("mpicc".into()));
    let includes = [prefix.join("include/hypre"), prefix.join("include")];
    let libraries: Vec<PathBuf> = named.iter().flat_map(|prefix| [prefix.join("lib"), prefix.join("lib64")]).collect();
    let main = output.join("probe.c");
    fs::write(&main, "int main(void) { return 0; }\n")?;
    let links = |library: &str| {
        let mut command = Command::new(&compiler);
        command.args(includes.iter().map(|path| format!("-I{}", path.display())));
        command.args(libraries.iter().map(|path| format!("-L{}", path.display())));
        command.arg(&main).args([HYPRE_CALLS, library, "-lm", "-o"]).arg(output.join("probe"));
        command.output().is_ok_and(|result| result.status.success())
    };
    let kind = if links("-l:libHYPRE.a") {
        "static:-bundle"
    } else if named.is_some() && links("-lHYPRE") {
        "dylib"
    } else {
        println!(
            "cargo::warning=found no hypre for this MPI in {}, so stiff problems with very uneven coefficients will be \
             slow; install it (on Debian, libhypre-dev), and give its prefix in HYPRE_DIR",
            prefix.display()
        );
        return Ok(());
    };
    cc::Build::new().compiler(&compiler).includes(&includes).file(HYPRE_CALLS).compile("hypre_calls");
    libraries.iter().for_each(|path| println!("cargo::rustc-link-search=native={}", path.display()));
    println!("cargo::rustc-link-lib={kind}=HYPRE\ncargo::rustc-cfg=hypre");
    Ok(())
}
