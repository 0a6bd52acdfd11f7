//! The case files in the manual.

use crate::harness::Job;

/// A block that has no `[domain]` of its own is laid over this case.
const BASE: &str =
    "domain = { x = [0, 1], y = [0, 1], cells = 16 }\ntime.end = 0.1\nfields.u = { initial = 'x', diffusion = 1 }";

fn lay_over(base: &mut toml::Table, other: toml::Table) {
    for (key, value) in other {
        match (base.get_mut(&key), value) {
            (Some(toml::Value::Table(base)), toml::Value::Table(other)) => lay_over(base, other),
            (_, value) => _ = base.insert(key, value),
        }
    }
}

#[test]
fn every_toml_block_of_the_manual_runs() {
    let root = std::path::Path::new(env!("CARGO_MANIFEST_DIR"));
    let pages =
        std::fs::read_dir(root.join("docs")).unwrap().map(|entry| entry.unwrap().path()).filter(|path| path.is_file());
    let mut count = 0;
    for page in pages.chain([root.join("README.md")]) {
        for block in std::fs::read_to_string(&page).unwrap().split("```toml\n").skip(1) {
            let (text, mut case) = (block.split("```").next().unwrap(), BASE.parse::<toml::Table>().unwrap());
            lay_over(&mut case, text.parse().unwrap());
            let job = Job::new(&if text.contains("[domain]") { text.into() } else { case.to_string() });
            job.write("rock.csv", format!("{}\n", "1,".repeat(16)).repeat(16));
            job.write("log.csv", "t,heat\n0,0\n0.05,2\n1,1\n");
            assert!(job.run().warnings().is_empty(), "{page:?}:\n{text}");
            count += 1;
        }
    }
    assert!(count >= 5);
}

#[test]
fn the_manual_describes_every_key() {
    fn keys(schema: &serde_json::Value, found: &mut Vec<String>) {
        found.extend(
            schema
                .get("properties")
                .and_then(|properties| properties.as_object())
                .into_iter()
                .flat_map(|map| map.keys().cloned()),
        );
        let children =
            schema.as_object().into_iter().flat_map(|map| map.values()).chain(schema.as_array().into_iter().flatten());
        children.for_each(|child| keys(child, found));
    }
    let (schema, mut found) = (Job::new("").execute(&[crate::harness::BINARY, "schema"]).stdout, Vec::new());
    keys(&serde_json::from_str(&schema).unwrap(), &mut found);
    let page = [include_str!("../../docs/case-file.md"), include_str!("../../docs/data.md")].concat();
    found.retain(|key| {
        ![format!("`{key}`"), format!("[{key}]"), format!("[{key}."), format!("{key} = ")]
            .iter()
            .any(|form| page.contains(form))
    });
    assert!(schema.contains("restart_keep") && found.is_empty(), "{found:?}");
}
