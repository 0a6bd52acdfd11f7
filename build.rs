//! Lists the shipped cases, and links hypre if it can be found.

use std::ffi::OsStr;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::{env, fs, io};

const HYPRE_CALLS: &str = "src/solve/hypre/calls.c";
/// A static hypre may refer to these routines of BLAS, LAPACK and SuperLU, in options of BoomerAMG that are never set.
const UNUSED_ROUTINES: &str = "daxpy_ ddot_ dgels_ dgemv_ dgetrf_ dgetri_ dgetrs_ dpotrf_ dpotrs_ dscal_ \
                               hypre_SLUDistSetup hypre_SLUDistSolve hypre_SLUDistDestroy";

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
    let mut sources = vec![PathBuf::from(HYPRE_CALLS)];
    let links = |sources: &[PathBuf], library: &OsStr| {
        let mut command = Command::new(&compiler);
        command.args(includes.iter().map(|path| format!("-I{}", path.display())));
        command.args(libraries.iter().map(|path| format!("-L{}", path.display())));
        command.arg(&main).args(sources).arg(library).args(["-lm", "-o"]).arg(output.join("probe"));
        command.output().is_ok_and(|result| result.status.success())
    };
    let copy = copy_without_lapack(&compiler, &libraries, output)?;
    let library = if let Some([archive, stubs]) = copy
        && links(&[HYPRE_CALLS.into(), stubs.clone()], archive.as_os_str())
    {
        sources.push(stubs);
        "static:-bundle=kernmpi_hypre"
    } else if named.is_some() && links(&sources, "-lHYPRE".as_ref()) {
        "dylib=HYPRE"
    } else {
        println!(
            "cargo::warning=found no hypre for this MPI in {}, so stiff problems with very uneven coefficients will be \
             slow; install it and objcopy (on Debian, libhypre-dev and binutils), and give its prefix in HYPRE_DIR",
            prefix.display()
        );
        return Ok(());
    };
    cc::Build::new().compiler(&compiler).includes(&includes).files(sources).compile("hypre_calls");
    libraries.iter().for_each(|path| println!("cargo::rustc-link-search=native={}", path.display()));
    println!("cargo::rustc-link-lib={library}\ncargo::rustc-cfg=hypre");
    Ok(())
}

/// Copies the static library with its unused routines renamed, and returns it with a source that defines the new names.
/// So no BLAS is linked, and a program that has its own keeps it.
fn copy_without_lapack(compiler: &OsStr, directories: &[PathBuf], output: &Path) -> io::Result<Option<[PathBuf; 2]>> {
    let of_the_system = Command::new(compiler).arg("-print-file-name=libHYPRE.a").output().ok();
    let of_the_system = of_the_system.map(|found| PathBuf::from(String::from_utf8_lossy(&found.stdout).trim()));
    let mut candidates =
        directories.iter().map(|path| path.join("libHYPRE.a")).chain(of_the_system.filter(|_| directories.is_empty()));
    let Some(original) = candidates.find(|path| path.is_file()) else { return Ok(None) };
    let (archive, stubs) = (output.join("libkernmpi_hypre.a"), output.join("unused_routines.c"));
    let definitions =
        UNUSED_ROUTINES.split_whitespace().map(|name| format!("void kernmpi_{name}(void) {{ abort(); }}\n"));
    fs::write(&stubs, format!("#include <stdlib.h>\n{}", definitions.collect::<String>()))?;
    let renamings = UNUSED_ROUTINES.split_whitespace().map(|name| format!("--redefine-sym={name}=kernmpi_{name}"));
    let status = Command::new("objcopy").args(renamings).arg(original).arg(&archive).status();
    Ok(status.is_ok_and(|status| status.success()).then_some([archive, stubs]))
}
