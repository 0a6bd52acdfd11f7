//! Case files as people really save them.

use crate::harness::Job;

const CLEAN: &str = r#"# café
[parameters]
kappa = 0.5
[domain]
x = [0, "2*pi"]
y = [-1, 1]
cells = [12, 12]
[boundary]
y = "no-flux"
[fields.u]
initial = "1 - 2*sin(x)*y"
diffusion = "kappa"
[time]
end = 0.25
method = "chebyshev"
"#;

fn with_bytes(bytes: impl AsRef<[u8]>) -> Job {
    let job = Job::new("");
    job.write("case.toml", bytes);
    job
}

#[test]
fn every_ordinary_form_gives_the_same_result() {
    let windows = format!("\u{feff}{}", CLEAN.replace('\n', "\r\n"));
    let mut files = vec![
        windows.clone().into_bytes(),
        windows.encode_utf16().flat_map(u16::to_le_bytes).collect(),
        windows.encode_utf16().flat_map(u16::to_be_bytes).collect(),
        CLEAN.chars().map(|c| c as u8).collect(),
        // Windows-1252 has its dash at 0x96.
        CLEAN.replace("1 - 2", "1 \u{96} 2").chars().map(|c| c as u8).collect(),
    ];
    let changes = [
        ("0.25", "\"0.25\""),
        ("[12, 12]", "12"),
        ("[12, 12]", "[\"12\", 12.0]"),
        ("chebyshev", "Chebyshev"),
        ("no-flux", "NO-FLUX"),
        ("kappa", "κ"),
        ("end = ", "end\u{a0}= "),
        ("1 - 2*sin", "1 − 2×sin"),
        ("2*pi", "2*π"),
        ("[-1, 1]", "[−1, 1]"),
    ];
    files.extend(changes.map(|(from, to)| CLEAN.replace(from, to).into_bytes()));
    let expected = Job::new(CLEAN).run().last("u");
    let greek = Job::new(&CLEAN.replace("fields.u", "fields.θ_1")).set("parameters={ αβ = 0.25, kappa = '2*αβ' }");
    assert_eq!(greek.run().last("θ_1"), expected);
    for (index, bytes) in files.iter().enumerate() {
        assert_eq!(with_bytes(bytes).run().last("u"), expected, "form {index}");
    }
}

#[test]
fn what_is_ambiguous_is_pointed_at_with_what_to_type() {
    let changes = [
        ("2*sin(x)*y", "2x", ["case.toml:11:", "2*x"]),
        ("sin(x)", "sin x", ["case.toml:11:", "sin("]),
        ("sin(x)", "sine(x)", ["case.toml:11:", "did you mean `sin"]),
        ("\"kappa\"", "“kappa”", ["case.toml:12:", "curly"]),
        ("diffusion", "diffussion", ["case.toml:12:", "did you mean `diffusion`"]),
        ("kappa = 0.5", "kappa = \"b\"\nb = \"kappa\"", ["case.toml:3:", "cycle"]),
        ("sin(x)", "sin^2(x)", ["case.toml:11:", "sin(…)^2"]),
        ("sin(x)", "(x > 1 and x < 2)", ["case.toml:11:", "(a)*(b)"]),
        ("sin(x)", "1d-3", ["case.toml:11:", "1e-3"]),
        ("sin(x)", "x.^2", ["case.toml:11:", "leave the dot out"]),
        ("\"kappa\"", "\"u_xx\"", ["case.toml:12:", "laplacian(…)"]),
        ("\"kappa\"", "\"grad(u)\"", ["case.toml:12:", "dx(…), dy(…)"]),
        ("kappa = 0.5", "\"µ\" = 1\nkappa = \"μ\"", ["case.toml:4:", "looks the same"]),
        ("0.5", "0,5", ["case.toml:3:", "with a point"]),
        ("[fields.u]", "[fields]", ["case.toml:11:", "[fields.u]"]),
    ];
    for (from, to, parts) in changes {
        Job::new(&CLEAN.replace(from, to)).fails(2, &parts);
    }
}

#[test]
fn slips_on_the_command_line_get_what_to_type() {
    let job = Job::new(CLEAN);
    job.set("kappa=2").fails(2, &["parameters.kappa"]);
    Job::on_circle(&[8], "initial = 0").set("parameters.k=2").fails(2, &["the case has no parameters"]);
    job.set("domain.cells=64,32").fails(2, &["[64,32]"]);
    job.command("run").fails(2, &["no command `run`", "kernmpi case.toml"]);
    job.command("chek").fails(2, &["`check`"]);
}

#[test]
fn each_limit_is_named() {
    let many_fields: String = (0..257).map(|index| format!("[fields.f{index}]\ninitial = 0\n")).collect();
    let nested = format!("{}x{}", "(".repeat(5000), ")".repeat(5000));
    Job::new(&format!("{CLEAN}{}", "# padding\n".repeat(500_000))).fails(2, &["limit of 4 MiB"]);
    Job::new(&format!("{CLEAN}{many_fields}")).fails(2, &["at most 256 fields"]);
    Job::new(&CLEAN.replace("sin(x)", &nested)).fails(2, &["nest"]);
    Job::new(CLEAN).set("domain.cells=2e9").fails(2, &["to 1073741824"]);
    Job::new(CLEAN).set("output.every=1e-8").fails(2, &["the limit is 1000000"]);
}
