//! The source keeps to the layers that docs/architecture.md shows.

mod sources;

use sources::{Path, Sources};
use std::collections::{BTreeMap, BTreeSet};

const ROOT: &str = env!("CARGO_MANIFEST_DIR");

fn project() -> Sources {
    Sources::read(|module| {
        let stem = if module.is_empty() { "lib".into() } else { module.join("/") };
        let read = |ending: &str| std::fs::read_to_string(format!("{ROOT}/src/{stem}{ending}"));
        read(".rs").or_else(|_| read("/mod.rs")).unwrap()
    })
}

/// Returns the layer of each top module, from the rows of the manual's table that begin with a number.
fn documented_layers() -> BTreeMap<&'static str, usize> {
    let rows = include_str!("../../docs/architecture.md").lines().filter_map(|line| {
        let mut cells = line.strip_prefix('|')?.split('|');
        let layer: usize = cells.next()?.trim().parse().ok()?;
        Some(cells.next()?.split('`').skip(1).step_by(2).map(move |name| (name, layer)))
    });
    rows.flatten().collect()
}

/// Returns what the `starts` import, directly or through others.
fn reachable<'a>(
    imports: &'a BTreeSet<(Path, Path)>,
    starts: impl IntoIterator<Item = &'a Path>,
) -> BTreeSet<&'a Path> {
    let (mut reached, mut waiting) = (BTreeSet::new(), Vec::from_iter(starts));
    while let Some(module) = waiting.pop() {
        waiting.extend(imports.iter().filter(|(from, to)| from == module && reached.insert(to)).map(|(_, to)| to));
    }
    reached
}

/// Returns the imports that lie on a circle. Among its siblings, a folder counts as one.
fn circles(sources: &Sources) -> Vec<String> {
    let between_siblings = |(from, to): (Path, Path)| {
        let shared = from.iter().zip(&to).take_while(|(a, b)| a == b).count();
        [from, to].map(|path| path[..path.len().min(shared + 1)].to_vec()).into()
    };
    let imports: BTreeSet<(Path, Path)> = sources.imports().into_iter().map(between_siblings).collect();
    let on_circles = imports.iter().filter(|(from, to)| reachable(&imports, [to]).contains(from));
    on_circles.map(|(from, to)| format!("{} → {}", from.join("::"), to.join("::"))).collect()
}

fn scattered_types(sources: &Sources) -> Vec<String> {
    let scattered = sources.implementations().into_iter().filter(|(_, places)| places.len() > 2);
    scattered.map(|((_, name), places)| format!("{name}: {places:?}")).collect()
}

#[test]
fn a_module_imports_only_from_lower_layers() {
    let (sources, layers) = (project(), documented_layers());
    let modules: BTreeSet<&str> = sources.modules().filter_map(|path| path.first()).map(String::as_str).collect();
    assert_eq!(modules, layers.keys().copied().collect(), "docs/architecture.md must list every module");
    let layer = |path: &Path| path.first().map_or(usize::MAX, |name| layers[name.as_str()]);
    let mut upward = sources.imports();
    upward.retain(|(from, to)| from.first() != to.first() && layer(from) <= layer(to));
    assert!(upward.is_empty(), "by the table in docs/architecture.md, these do not lead down: {upward:?}");
}

/// What `integrate` imports may not know of them either.
#[test]
fn integrators_know_no_case_formula_or_rank() {
    let imports = project().imports();
    let is_in = |path: &Path, folders: &[&str]| path.first().is_some_and(|name| folders.contains(&name.as_str()));
    let known = reachable(&imports, imports.iter().map(|(from, _)| from).filter(|path| is_in(path, &["integrate"])));
    let foreign = Vec::from_iter(known.iter().filter(|path| is_in(path, &["case", "equations", "expr", "parallel"])));
    assert!(foreign.is_empty() && known.iter().any(|path| is_in(path, &["grid"])), "{foreign:?}");
}

#[test]
fn only_parallel_calls_mpi() {
    let sources = project();
    let users: BTreeSet<&str> = sources.users_of("mpi").iter().map(|path| path[0].as_str()).collect();
    assert_eq!(users, ["parallel"].into());
}

#[test]
fn imports_form_no_circle() {
    assert_eq!(circles(&project()), [""; 0]);
}

#[test]
fn no_type_has_methods_in_more_than_two_files() {
    assert_eq!(scattered_types(&project()), [""; 0]);
}

#[test]
fn the_checks_see_through_re_exports_and_pass_over_tests() {
    let sources = Sources::read(|module| {
        String::from(match module.join("/").as_str() {
            "" => "mod a; mod b; mod c; #[cfg(test)] mod absent;",
            "a" => "mod x; mod y; pub use x::X; pub use y::{Y as Z};",
            "a/x" => "use super::Z; pub struct X; impl X {} fn f() -> impl Fn() {}",
            "a/y" => "pub struct Y; /// It is documented.\n impl<F: Fn() -> u8> From<F> for super::X {}",
            "b" => "use crate::{a::{X}, c}; impl X { fn f() { vec![mpi::f()]; } }",
            "c" => "struct X; impl X {} const S: &str = \"crate::b::f\"; #[cfg(test)] mod tests { use crate::b; }",
            other => panic!("{other}"),
        })
    });
    assert_eq!(circles(&sources), ["a::x → a::y", "a::y → a::x"]);
    assert_eq!(scattered_types(&sources), [r#"X: {["a", "x"], ["a", "y"], ["b"]}"#]);
    assert_eq!(sources.users_of("mpi"), [&["b"]]);
}

#[test]
fn the_files_that_the_manual_names_exist() {
    let pages = std::fs::read_dir(format!("{ROOT}/docs")).unwrap().map(|entry| entry.unwrap().path());
    for page in pages.filter(|path| path.is_file()).chain([format!("{ROOT}/README.md").into()]) {
        let text = std::fs::read_to_string(&page).unwrap();
        let words = text.split(|letter: char| !letter.is_alphanumeric() && !"/._-".contains(letter));
        for path in words.map(|word| word.trim_start_matches("../").trim_end_matches('.')) {
            let is_ours = ["src/", "tests/", "scripts/", "examples/", "cases/"].iter().any(|top| path.starts_with(top));
            assert!(!is_ours || std::fs::exists(format!("{ROOT}/{path}")).unwrap(), "{page:?} names {path}");
        }
    }
}
