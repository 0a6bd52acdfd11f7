//! Seeded random problems, each with the source that makes a chosen solution exact.

use crate::figures::publish;
use crate::harness::{Job, distance};

const SEEDS: u64 = 24;

/// Knuth's linear congruential generator.
struct Dice(u64);

impl Dice {
    fn between(&mut self, low: f64, high: f64) -> f64 {
        self.0 = self.0.wrapping_mul(6364136223846793005).wrapping_add(1442695040888963407);
        low + (high - low) * (self.0 >> 11) as f64 / (1u64 << 53) as f64
    }

    fn one_of<T: Copy>(&mut self, choices: &[T]) -> T {
        choices[self.between(0.0, choices.len() as f64) as usize]
    }
}

/// Returns a case in random units, its tolerance, and the size of its pattern. In its terms, `V` stands for the field in
/// units of that size.
fn draw(seed: u64) -> (Job, f64, f64) {
    let mut dice = Dice(seed.wrapping_mul(0x9E37_79B9_7F4A_7C15));
    let [length, duration, size] = [(); 3].map(|()| 10f64.powf(dice.between(-6.0, 6.0)));
    let (axes, level) = (&["x", "y"][..dice.one_of(&[1, 2])], size * dice.one_of(&[0.0, 0.0, 1000.0]));
    let conductivity = format!(
        "{:e}*{}",
        dice.one_of(&[0.05, 1.0, 20.0]) * length * length / duration,
        dice.one_of(&["1", "(1 + V^2)", "exp(V)", "(2 + sin(2*pi*x/L + t/T))",])
    );
    let reaction = format!("size/T*{}", dice.one_of(&["0", "(-V^3)", "(-2000*V)", "cos(V)"]));
    let capacity = dice.one_of(&["1", "1", "(2 + V)", "(1.5 + cos(2*pi*x/L))"]);
    let of_field = |term: &str| term.replace('V', "((u - level)/size)");
    let of_solution = |term: &str| term.replace('V', "pattern");

    let (mut domain, mut walls, mut shape, mut flow) = (String::new(), String::new(), String::from("1"), String::new());
    for axis in axes {
        let inflow = |sign: &str| format!("{{ inflow = '{sign}{}*d{axis}(w)' }}", of_solution(&conductivity));
        let (ends, waves) = match dice.one_of(&[0, 1, 2]) {
            0 => ("'periodic'".into(), 1.0),
            1 => (format!("[{{ value = 'w' }}, {}]", inflow("")), dice.between(0.2, 0.6)),
            _ => (format!("[{}, {{ value = 'w' }}]", inflow("-")), dice.between(0.2, 0.6)),
        };
        domain += &format!("{axis} = [0, 'L']\n");
        walls += &format!("{axis} = {ends}\n");
        shape += &format!("*sin(2*pi*{waves}*{axis}/L + {})", dice.between(0.0, 6.0));
        flow += &format!(" + d{axis}({}*d{axis}(w))", of_solution(&conductivity));
    }
    let (rate, tolerance) = (dice.between(3.5, 8.0), dice.one_of(&[1e-3, 1e-4, 1e-5]));
    let text = format!(
        "[parameters]\nL = {length:e}\nT = {duration:e}\nsize = {size:e}\nlevel = {level:e}\n\
         pattern = '{shape}*cos({rate}*t/T)'\nw = 'level + size*pattern'\nwt = '-size*{shape}*{rate}/T*sin({rate}*t/T)'\n\
         [domain]\n{domain}cells = 24\n[boundary]\n{walls}[time]\nend = 'T'\ntolerance = {tolerance}\n{}\n\
         [fields.u]\ninitial = 'w'\nexact = 'w'\ncapacity = '{}'\ndiffusion = '{}'\nsource = '{} + {}*wt - ({}{flow})'",
        dice.one_of(&["", "", "method = 'bdf'", "method = 'rosenbrock'"]),
        of_field(capacity),
        of_field(&conductivity),
        of_field(&reaction),
        of_solution(capacity),
        of_solution(&reaction),
    );
    (Job::new(&text), tolerance, size)
}

/// The error in time is the distance from a run on the same grid with a hundredth of the tolerance.
#[test]
fn none_fails_or_is_slow_and_the_error_in_time_follows_the_tolerance() {
    let (mut costs, mut worst) = (Vec::new(), 0.0f64);
    for seed in 0..SEEDS {
        let (job, tolerance, size) = draw(seed);
        let (run, tight) = (job.run(), job.fresh().set(format!("time.tolerance={}", tolerance / 100.0)).run());
        let error = distance(&run.last("u"), &tight.last("u")) / (size * tolerance);
        assert!(error < 3.0 && tight.error() < 0.01 * size, "seed {seed}: {error}\n{}", tight.stdout);
        costs.push(run.figure("evaluations"));
        worst = worst.max(error);
    }
    costs.sort_by(f64::total_cmp);
    let (median, most) = (costs[costs.len() / 2], costs[costs.len() - 1]);
    publish(
        format!("{SEEDS} random problems with exact solutions, in random units"),
        format!("The error in time is at most {worst:.1} tolerances, in a median of {median} evaluations"),
    );
    assert!(most < 10.0 * median, "{costs:?}");
}
