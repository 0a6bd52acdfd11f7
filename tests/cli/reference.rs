//! With β and γ given, the method fixes the result. The table comes from an independent implementation.

use crate::figures::publish;
use crate::harness::Job;

fn job(name: &str) -> Job {
    let paper = |cells: &str, betas: &str| {
        Job::file(&format!("cases/{name}")).sets(format!("domain.cells={cells} scheme.damping=0 {betas}"))
    };
    match name {
        "nonlinear_1d" => paper("80", "scheme.beta_diffusion=1.98 scheme.beta_transport=1.243"),
        "nonlinear_2d" => paper("80", "scheme.beta_diffusion=0.99 scheme.beta_transport=0.466"),
        "cross_derivative" => paper("80", "scheme.beta_diffusion=0.49"),
        _ => Job::file("tests/cases/coupled_tensor"),
    }
}

#[test]
fn every_row_of_the_reference_table_agrees() {
    let (mut worst, mut rows) = (0.0f64, 0);
    for line in include_str!("../data/expected.csv").lines().skip(1) {
        let (case, rest) = line.split_once(',').unwrap();
        let [error, value, max, min, steps, field, sets] = rest.rsplitn(7, ',').collect::<Vec<_>>()[..] else {
            panic!("{line}")
        };
        let run = job(case).sets(sets.trim_matches('"')).run();
        assert_eq!(run.figure("steps").to_string(), steps, "{line}");
        let (values, width) = (run.last(field), run.last("x").len());
        let figure = |name: &str| run.figure(&format!("fields.{field}.{name}"));
        let mut pairs = vec![
            (figure("min"), min),
            (figure("max"), max),
            (values[if values.len() > width { 3 * width + 5 } else { 5 }], value),
        ];
        pairs.extend((!error.is_empty()).then(|| (figure("error_max"), error)));
        for (ours, theirs) in pairs {
            let difference = (ours - theirs.parse::<f64>().unwrap()).abs();
            assert!(difference < 1e-10, "{line}: {ours}");
            worst = worst.max(difference);
        }
        rows += 1;
    }
    assert_eq!(rows, 16);
    publish("16 runs of an independent implementation of the paper's scheme", format!("They agree to {worst:.1e}"));
}

#[test]
fn every_instruction_set_gives_the_same_fields() {
    let job = Job::file("tests/cases/coupled_tensor");
    let best = job.run();
    let sets: &[&str] = if best.summary()["simd"] == "avx512" { &["avx2", "scalar"] } else { &["scalar"] };
    for &name in sets {
        let run = job.fresh().variable("KERNMPI_SIMD", name).run();
        assert_eq!(run.summary()["simd"], name);
        assert!(crate::harness::distance(&run.last("p"), &best.last("p")) < 1e-12);
    }
    job.variable("KERNMPI_SIMD", "mmx").fails(2, &["KERNMPI_SIMD", "scalar"]);
}
