//! The paper's operator along three axes, and the axes along which nothing varies.

use crate::harness::{Finished, Job, distance};
use crate::ranks::assert_same_in;

const NAMES: [&str; 3] = ["x", "y", "z"];

/// A case that is written in the axes A, B and C, which may then lie along any of x, y and z.
struct Case {
    /// Each axis has its extent, its cells and its boundary.
    axes: Vec<(&'static str, usize, &'static str)>,
    /// In these lines, `<a, b, c>` is a list with one entry for each axis. They may nest.
    text: String,
}

impl Case {
    /// Lays axis i along `places[i]`. Lists lose the entries of the axes that are left out.
    fn along(&self, places: &[usize]) -> Job {
        let order: Vec<usize> =
            (0..places.len()).map(|place| places.iter().position(|&p| p == place).unwrap()).collect();
        let cells: Vec<usize> = order.iter().map(|&axis| self.axes[axis].1).collect();
        let mut text = format!("domain.cells = {cells:?}\n");
        for (&(extent, _, boundary), name) in self.axes.iter().zip(places.iter().map(|&place| NAMES[place])) {
            text += &format!("domain.{name} = {extent}\nboundary.{name} = {boundary}\n");
        }
        text += &self.text;
        while let Some(end) = text.find('>') {
            let start = text[..end].rfind('<').unwrap();
            let entries: Vec<&str> = text[start + 1..end].split(", ").collect();
            let list = order.iter().map(|&axis| entries[axis]).collect::<Vec<_>>().join(",");
            text.replace_range(start..=end, &format!("[{list}]"));
        }
        Job::new(
            &["A", "B", "C"].iter().zip(places).fold(text, |text, (axis, &place)| text.replace(axis, NAMES[place])),
        )
    }

    /// Returns a field of a run along `places`, with A varying fastest, then B and C.
    fn field(&self, run: &Finished, name: &str, places: &[usize]) -> Vec<f64> {
        let points: Vec<usize> = self.axes.iter().map(|axis| axis.1 + usize::from(axis.2 != PERIODIC)).collect();
        let stride = |axis: usize| (0..places.len()).filter(|&a| places[a] < places[axis]).map(|a| points[a]).product();
        let (values, mut offsets) = (run.last(name), vec![0]);
        for (axis, &count) in points.iter().enumerate() {
            // A 2D run is the same in every plane across C.
            let stride: usize = if axis < places.len() { stride(axis) } else { 0 };
            offsets = (0..count).flat_map(|index| offsets.iter().map(move |offset| offset + index * stride)).collect();
        }
        offsets.into_iter().map(|offset| values[offset]).collect()
    }

    /// Each of the `others` has its places and its ranks.
    #[track_caller]
    fn assert_agree(&self, settings: &str, first: &[usize], others: &[([usize; 3], usize)]) {
        let reference = self.along(first).sets(settings).run();
        assert_eq!(reference.stdout.contains("operator local"), settings.contains("local"), "{}", reference.stdout);
        for (places, ranks) in others {
            let run = self.along(places).sets(settings).ranks(*ranks).run();
            assert_eq!(run.figure("evaluations"), reference.figure("evaluations"), "{settings} along {places:?}");
            for name in ["p", "q"] {
                let difference = distance(&self.field(&run, name, places), &self.field(&reference, name, first));
                assert!(difference < 1e-11, "{name} with {settings} along {places:?} on {ranks} ranks: {difference:e}");
            }
        }
    }
}

const PERIODIC: &str = "'periodic'";

/// Every kind of term and wall, with a tensor that is full, varies and is not symmetric.
fn everything() -> Case {
    let axes = vec![
        ("[-1, 2]", 19, "[{ value = '1 + 0.2*sin(B + t)' }, { inflow = '0.3*(q - p)' }]"),
        ("[0.5, 2.5]", 13, "[{ inflow = '0.1*A*t' }, 'no-flux']"),
        ("[0, 'pi']", 21, PERIODIC),
    ];
    let text = "time = { end = 0.03, step = 0.01 }
        [fields.p]
        initial = '1 + 0.2*sin(2*A)*cos(B + 2*C)'
        diffusion = <<'0.3 + 0.1*q^2', 0.1, '0.05*p'>, <0.06, '0.2*(A + 2)', '0.04*sin(2*C)'>, <0.02, '-0.03*B', 0.5>>
        cross_diffusion = { q = '-0.1*p' }
        flux = <'p^2/4', '0.1*p*q', '0.2*p'>
        source = 'q - p'
        [fields.q]
        initial = 'exp(-4*((A - 0.3)^2 + (B - 1.4)^2 + cos(C)^2))'
        diffusion = <<0.2, 0, 0.05>, <0, '0.1 + 0.05*A', 0>, <0.05, 0, 0.3>>
        velocity = <'0.3*sin(B)', -0.2, '0.4*p'>
        boundary = { A = 'no-flux', B = [{ value = 0 }, 'no-flux'] }";
    Case { axes, text: text.into() }
}

#[test]
fn a_wave_under_a_full_tensor_converges_at_third_order() {
    // The wave vector k = (1, 2, −1) has k·Ak = 1.8 and k·v = 0.5.
    let wave = "'exp(-1.8*t)*sin(x + 2*y - z - 0.5*t)'";
    let tensor = "[[0.4, 0.15, 0.1], [0.05, 0.3, 0.2], [0.1, 0, 0.4]]";
    let field = format!("initial = {wave}; exact = {wave}; diffusion = {tensor}; velocity = [0.3, 0.2, 0.2]");
    let job = Job::on_circle(&[20, 36, 22], &field).set("time.end=0.1");
    let [coarse, fine] = [0.02, 0.01].map(|step| job.set(format!("time.step={step}")).run().error());
    assert!(fine < 1e-3 && coarse / fine > 6.0, "{coarse:e}, {fine:e}");
}

#[test]
fn the_result_turns_with_the_axes() {
    for settings in ["", "scheme.quadrature=weno"] {
        everything().assert_agree(settings, &[0, 1, 2], &[([1, 2, 0], 1), ([2, 1, 0], 1)]);
    }
}

#[test]
fn blocks_and_transposes_agree_with_one_rank() {
    let job = everything().along(&[2, 0, 1]);
    assert_same_in(&job, &["p", "q"], &["[2,3,2]", "[7,1,1]", "[1,5,1]", "[1,1,3] transpose"]);
    assert_same_in(&job.set("scheme.quadrature=weno"), &["p", "q"], &["[2,2,2]"]);
}

/// Each axis has two streams, whose messages are in flight together.
#[test]
fn large_blocks_taken_in_groups_agree() {
    let job = Job::on_circle(&[130, 125, 131], "initial = 'random(1)'; diffusion = '1 + u^2'; velocity = [1, -2, 3]");
    assert_same_in(&job.sets("boundary.y={value=1} time.step=0.01 time.end=0.01"), &["u"], &["[2,2,1]", "[1,1,4]"]);
}

#[test]
fn a_2d_case_in_any_plane_of_a_box_gives_the_2d_result() {
    let axes = vec![("[0, '2*pi']", 26, PERIODIC), ("[0, 'pi']", 17, "'no-flux'"), ("[0, 1]", 5, "'no-flux'")];
    let text = "time.end = 0.2
        [fields.p]
        initial = '1 + 0.3*sin(A)*cos(B)'
        diffusion = '0.3 + 0.1*q^2'
        source = 'q - p^2'
        [fields.q]
        initial = 'cos(A + 1) + cos(2*B)'
        diffusion = 0.1
        velocity = <'cos(B)', 0, 0>";
    let smooth = Case { axes, text: text.into() };
    smooth.assert_agree("scheme.operator=centred", &[0, 1], &[([0, 1, 2], 7), ([0, 2, 1], 12), ([1, 2, 0], 1)]);
    smooth.assert_agree("time.step=0.05 scheme.quadrature=weno", &[0, 1], &[([0, 2, 1], 1), ([1, 2, 0], 7)]);
    smooth.assert_agree(
        "scheme.operator=local time.method=ssp",
        &[0, 1],
        &[([0, 1, 2], 1), ([0, 2, 1], 7), ([1, 2, 0], 1)],
    );

    let text = "time = { end = 0.05, step = 0.01 }
        [fields.p]
        initial = '1 + 0.2*sin(2*A)*cos(B)'
        diffusion = <<'0.3*(A + 1.2)', 0.02, 0>, <0.03, 0.4, 0>, <0, 0, 7>>
        cross_diffusion = { q = '-0.1*p' }
        flux = <'p^2/4', '0.1*p*q', 1>
        [fields.q]
        initial = 'exp(-A^2)*B'
        diffusion = '0.2 + 0.05*A'";
    let mut walled = Case { text: text.into(), ..everything() };
    (walled.axes[0].1, walled.axes[2].1) = (150, 3);
    walled.assert_agree("", &[0, 1], &[([0, 1, 2], 1), ([0, 2, 1], 7), ([1, 2, 0], 12)]);
}

/// The terms along an axis are left out only while nothing at all varies along it.
#[test]
fn any_variation_along_an_axis_diffuses() {
    let job = Job::on_circle(&[4, 4, 32], "initial = 0; diffusion = 1").sets("time.step=0.01");
    let faint = job.sets("fields.u.initial=1+1e-9*sin(z) fields.u.exact=1+1e-9*exp(-t)*sin(z)");
    assert!(faint.run().error() < 1e-13);
    assert!(job.sets("fields.u.source=sin(z) fields.u.exact=(1-exp(-t))*sin(z)").run().error() < 1e-4);
    let walled = job.set("boundary.z=no-flux");
    for cause in ["fields.u.flux=[0,0,1]", "boundary.z={inflow=1}", "boundary.z={value=1}"] {
        let values = walled.set(cause).run().last("u");
        assert!((values[16 * 2] - values[16 * 16]).abs() > 0.1, "{cause}");
    }
}
