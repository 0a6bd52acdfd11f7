use super::functions::{Binary, Unary};
use super::lower::function_names;
use super::program::Program;
use super::*;
use crate::simd::{BLOCK, Isa, LANES, Lanes, flat};
use crate::testing::{noise, seeded};
use proptest::prelude::*;

/// The names a, b and n read slots 0, 1 and 2; n is the point's number.
fn build(text: &str) -> Result<(Graph, Id), Mistake> {
    let mut graph = Graph::default();
    let inputs = [0, 1, 2].map(|slot| graph.input(slot));
    let id = graph.add(&Expression::parse(text)?, inputs[2], |name, span| {
        let slot = ["a", "b", "n"].iter().position(|known| *known == name);
        slot.map(|slot| inputs[slot]).ok_or_else(|| Mistake::new(span, "unknown name", ""))
    })?;
    Ok((graph, id))
}

/// One value for each of `a`, with the same `b` for all.
fn evaluate(isa: Isa, graph: &Graph, id: Id, a: &[f64], b: f64) -> Vec<f64> {
    let mut interpreter = Interpreter::new(isa, graph, &[id]);
    let mut results = Vec::new();
    for block in a.chunks(BLOCK * LANES) {
        let lanes = |part: &[f64]| Lanes(std::array::from_fn(|lane| part[lane.min(part.len() - 1)]));
        let a: Vec<Lanes> = block.chunks(LANES).map(lanes).collect();
        let b = [Lanes::splat(b)];
        interpreter.run(a.len(), &|slot| if slot == 1 { &b[..] } else { &a[..] });
        results.extend(&flat(interpreter.result(0))[..block.len()]);
    }
    results
}

fn at(text: &str, a: f64, b: f64) -> f64 {
    let (graph, id) = build(text).unwrap();
    evaluate(Isa::available()[0], &graph, id, &[a; 20], b)[19]
}

#[test]
fn operators_bind_as_in_mathematics() {
    #[rustfmt::skip]
    let table = [
        ("-a^2", -9.0), ("2^3^2", 512.0), ("2**a", 8.0), ("1/2", 0.5), ("2^-1", 0.5), ("a - b - 1", 4.0),
        ("12/a/b", -2.0), ("1 + a > 2*b", 1.0), ("(a <= 3)*(b != -2)", 0.0), ("b^3", -8.0), ("b^-2", 0.25),
        ("mod(b, a)", 1.0), ("mod(a, b)", -1.0), ("min(a, b, -7)", -7.0), ("sign(b)", -1.0), ("1.e1 + .5E-1", 10.05),
        ("2 × a − π/pi", 5.0), ("if(b > 0, log(b), a)", 3.0), ("if(a, b, 0/0)", -2.0), ("--a", 3.0), ("b^100", 2f64.powi(100)),
    ];
    for (text, value) in table {
        assert_eq!(at(text, 3.0, -2.0), value, "{text}");
    }
}

#[test]
fn a_nan_is_never_hidden() {
    for text in
        ["max(0, log(b))", "min(log(b), 0)", "log(b) > 0", "if(log(b), 1, 2)", "0*log(b)", "b^0.3", "sign(log(b))"]
    {
        assert!(at(text, 3.0, -2.0).is_nan(), "{text}");
    }
}

#[test]
fn mistakes_are_pointed_at() {
    #[rustfmt::skip]
    let table = [
        ("2a", "a", "`*`"), ("sin a", "a", "sin(…)"), ("1 + sni(a)", "sni", "`sin`"), ("(a + 1", "(", "`)`"),
        ("a + 1)", ")", "remove"), ("0 < a < 1", "<", "(a < x)*(x < b)"), ("a(1 - a)", "a", "a*(…)"), ("a²", "²", "^"),
        ("atan2(a)", "atan2", "atan2(a, b)"), ("random(a)", "random", "random(7)"), ("0,5", ",", "0.5"), ("a *", "", "number"),
    ];
    for (text, spot, remedy) in table {
        let mistake = build(text).unwrap_err();
        assert_eq!(&text[mistake.span], spot, "{text}");
        assert!(mistake.remedy.contains(remedy), "{text}: {}", mistake.remedy);
    }
    assert!(build(&"(".repeat(100_000)).unwrap_err().rule.contains("200"));
}

#[test]
fn constants_fold_and_equal_parts_are_shared() {
    let (graph, id) = build("sin(a*b)*(2*pi + 1) + sin(b*a)^2").unwrap();
    // a·b, sin, one product, and the other with the sum
    assert_eq!(Program::compile(&graph, &[id]).instructions.len(), 4);
    let (graph, id) = build(&vec!["sin(a)"; 20_000].join(" + ")).unwrap();
    assert!(Program::compile(&graph, &[id]).registers <= 3);
}

#[test]
fn vector_functions_match_the_system_library() {
    let special = [
        0.0,
        -0.0,
        1.0,
        5e-324,
        1e-310,
        709.7,
        710.0,
        -745.0,
        -800.0,
        1e22,
        f64::INFINITY,
        f64::NEG_INFINITY,
        f64::NAN,
    ];
    let mut points: Vec<f64> =
        special.into_iter().chain((0..50).map(|k| k as f64 * std::f64::consts::FRAC_PI_2)).collect();
    for scale in [1e-9, 1.0, 30.0, 700.0, 3e6, 1e200] {
        points.extend(noise(3, 2000).iter().map(|x| x * scale));
    }
    for isa in Isa::available() {
        for name in ["exp", "log", "sin", "cos", "tanh"] {
            let (graph, id) = build(&format!("{name}(a)")).unwrap();
            for (&x, ours) in points.iter().zip(evaluate(isa, &graph, id, &points, 0.0)) {
                let theirs = name.parse::<Unary>().unwrap().of(x);
                let close = (ours - theirs).abs() <= 3.0 * f64::EPSILON * theirs.abs() + 1e-323;
                assert!(
                    ours == theirs || (close && theirs.is_finite()) || (ours.is_nan() && theirs.is_nan()),
                    "{name}({x:e}) = {ours:e}"
                );
            }
        }
    }
    assert!((at("a^1.7", 3.0, 0.0) / 3f64.powf(1.7) - 1.0).abs() < 1e-15);
    assert_eq!(at("a^1.7", 0.0, 0.0), 0.0);
}

#[test]
fn derivatives_match_differences() {
    let call = |name: &str| match name {
        "if" => "if(a > b, a^3, 0/0)".to_string(),
        "random" => "a*random(1)^0".to_string(),
        "acosh" => "acosh(1 + a)".to_string(),
        _ if name.parse::<Binary>().is_ok() => format!("{name}(a^2, b/a) + {name}(b - a/9, a)"),
        _ => format!("-{name}(a^1.3)"),
    };
    for text in function_names().map(call) {
        let (mut graph, id) = build(&text).unwrap();
        let slope = crate::expr::derivative(&mut graph, id, 0);
        let value = |id, a| evaluate(Isa::Scalar, &graph, id, &[a], 0.23)[0];
        let difference = (value(id, 0.7 + 1e-6) - value(id, 0.7 - 1e-6)) / 2e-6;
        assert!((value(slope, 0.7) - difference).abs() < 1e-7, "{text}");
    }
}

#[test]
fn random_numbers_are_uniform_and_depend_on_the_seed() {
    let points: Vec<f64> = (0..20_000).map(f64::from).collect();
    let [first, second] = ["random(1)", "random(2)"].map(|text| {
        let (graph, id) = build(text).unwrap();
        evaluate(Isa::Scalar, &graph, id, &points, 0.0)
    });
    for tenth in 0..10 {
        let count = first.iter().filter(|&&x| (x * 10.0).floor() == tenth as f64).count();
        assert!((1850..2150).contains(&count), "{count}");
    }
    for other in [&first[1..], &second[..], &second[1..]] {
        let covariance: f64 = first.iter().zip(other).map(|(a, b)| (a - 0.5) * (b - 0.5)).sum();
        assert!(covariance.abs() / 20_000.0 < 3e-3);
    }
}

/// A formula with its value at a = 0.75, b = −1.5, worked out directly.
fn formula() -> impl Strategy<Value = (String, f64)> {
    let leaf = prop_oneof![
        Just(("a".into(), 0.75)),
        Just(("b".into(), -1.5)),
        (0..4).prop_map(|n| (format!("{n}"), f64::from(n)))
    ];
    leaf.prop_recursive(6, 40, 3, |part| {
        (0..6, part.clone(), part.clone(), part).prop_map(|(kind, (p, x), (q, y), (r, z))| match kind {
            0 => (format!("({p} + {q})"), x + y),
            1 => (format!("({p} - {q})"), x - y),
            2 => (format!("({p}*{q})"), x * y),
            3 => (format!("max({p}, -{q})"), x.max(-y)),
            4 => (format!("abs({p})^2"), x * x),
            _ => (format!("if({p} < 1, {q}, {r})"), if x < 1.0 { y } else { z }),
        })
    })
}

proptest! {
    #![proptest_config(seeded(500))]

    #[test]
    fn compiled_formulas_equal_their_direct_value((text, value) in formula()) {
        let (graph, id) = build(&text).unwrap();
        for isa in Isa::available() {
            prop_assert_eq!(evaluate(isa, &graph, id, &[0.75; 20], -1.5), vec![value; 20]);
        }
    }

    #[test]
    fn any_text_is_read_or_pointed_at(text in "[-+*/^(),<=. 0-9abeπ−²sinf]{0,14}") {
        if let Err(mistake) = build(&text) {
            prop_assert!(text.get(mistake.span).is_some());
        }
    }
}

/// The formula a·2 + n, in which n is a record in the time a and the coordinate b, with knots at b = 0 and b = 2.
fn with_record(times: &[f64], values: Vec<f64>, is_stepwise: bool) -> (Graph, Id) {
    let (mut graph, id) = build("a*2 + n").unwrap();
    let t = Knots { positions: times.into(), offsets: (0..times.len()).map(|knot| 2 * knot).collect(), is_stepwise };
    let x = Knots { positions: vec![0.0, 2.0], offsets: vec![0, 1], is_stepwise: false };
    let table = LookupTable { axes: [t, x, Knots::absent(), Knots::absent()], values };
    graph.define_record(2, Record::new(table).into(), [0, 1, 1, 1]);
    (graph, id)
}

#[test]
fn a_record_is_interpolated_and_differentiated() {
    let (times, values) = ([0.0, 1.0, 2.0, 4.0, 5.0], vec![1.0, 3.0, 1.0, 3.0, 1.0, 3.0, 5.0, 15.0, 5.0, 15.0]);
    let (mut graph, id) = with_record(&times, values.clone(), false);
    let [by_t, by_x] = [0, 1].map(|slot| derivative(&mut graph, id, slot));
    let found = [id, by_t, by_x].map(|id| evaluate(Isa::available()[0], &graph, id, &[-1.0, 1.0, 3.0, 9.0], 0.5));
    assert_eq!(found, [[-0.5, 3.5, 10.5, 25.5], [2.0, 2.0, 5.0, 2.0], [1.0, 1.0, 3.0, 5.0]]);
    assert_eq!((graph.inputs(&[id]), graph.records(&[id])[0].events()), (vec![0, 1], &[2.0, 4.0][..]));
    let (graph, id) = with_record(&times, values, true);
    assert_eq!(evaluate(Isa::available()[0], &graph, id, &[3.5, 4.0], 0.0), [8.0, 13.0]);
    assert_eq!(graph.records(&[id])[0].events(), [4.0]);
    let (graph, id) = with_record(&[0.0, 1.0, 1.0, 2.0], vec![0.0, 0.0, 1.0, 1.0, 5.0, 5.0, 5.0, 5.0], false);
    assert_eq!(evaluate(Isa::available()[0], &graph, id, &[0.5, 1.0], 0.0), [1.5, 7.0]);
    let record = graph.records(&[id])[0];
    assert_eq!((record.events(), record.jumps(), record.bounds([0.5, 1.5], 1)), (&[0.0, 1.0][..], true, [0.0, 1.0]));
}

#[test]
fn the_bounds_of_a_record_enclose_it_tightly() {
    for seed in 0..200 {
        let (times, ends) = ([-0.9, -0.5, -0.4, 0.1, 0.7], noise(seed + 1000, 2));
        let (mut graph, _) = with_record(&times, noise(seed, 10), seed % 2 == 0);
        let [start, end] = [ends[0].min(ends[1]), ends[0].max(ends[1])];
        let samples: Vec<f64> = times.into_iter().filter(|time| (start..end).contains(time)).chain(ends).collect();
        let value = Id(2);
        for (slopes, id) in [(0, value), (1, derivative(&mut graph, value, 0))] {
            let found = [0.0, 2.0].map(|x| evaluate(Isa::available()[0], &graph, id, &samples, x)).concat();
            let [low, high] = graph.records(&[value])[0].bounds([start, end], slopes);
            let [least, most] = [f64::min, f64::max].map(|pick| found.iter().copied().reduce(pick).unwrap());
            assert!(low <= least + 1e-14 && most <= high + 1e-14, "seed {seed}");
            assert!(samples.len() == 2 || least - low + high - most < 1.0 || slopes == 1, "seed {seed}");
        }
    }
}
