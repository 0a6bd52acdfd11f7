//! Runge–Kutta methods and the control of their steps. Every method here is collective.

mod adaptive;
mod chebyshev;
mod clock;
mod control;
mod estimate;
mod fixed;
mod guards;
mod progress;
mod seeds;
mod ssp;
mod steady;
mod verdict;

pub(crate) use progress::Progress;

use crate::case::{Case, Field, Formula, Method, Stepping, Variable};
use crate::error::{Error, Result};
use crate::model::State;
use crate::scheme::{Feedback, Probe, Room, Scheme, Tuning, ssp_reach};
use clock::Clock;

/// A fixed step lets the walls have this much of the stable region, and scales their inflow to fit.
const WALL_SHARE: f64 = 0.4;

/// A method uses as many as it needs; the rest are empty.
struct Arrays {
    now: State,
    next: State,
    work: [State; 2],
    /// du/dt of `now`.
    rate: State,
}

pub(crate) struct Integrator<'a> {
    pub scheme: Scheme<'a>,
    pub progress: Progress,

    /// Goes out with each step's reduction; read the greatest back from the survey.
    flag: &'a dyn Fn() -> f64,
    arrays: Arrays,
    /// Whether `arrays.rate` holds for the operators as they are tuned.
    rate_is_known: bool,
    has_stepped: bool,
    /// Of each field when this process began.
    first_ranges: Vec<[f64; 2]>,
    clock: Clock,
    feedback: Vec<Feedback>,
    /// A term that jumps as the fields change, if there is one.
    switch: Option<&'a Formula>,
}

/// How many copies of the fields a run keeps.
pub(crate) fn states_needed(case: &Case) -> usize {
    if matches!(case.time.stepping, Stepping::Fixed(_)) && case.time.method != Some(Method::Chebyshev) { 3 } else { 5 }
}

impl<'a> Integrator<'a> {
    /// Begins from `state`: at the case's start, or where `earlier` left off.
    pub fn start(
        mut scheme: Scheme<'a>,
        mut state: State,
        earlier: Option<Progress>,
        flag: &'a dyn Fn() -> f64,
    ) -> Result<Self> {
        let case = scheme.case;
        let time = earlier.as_ref().map_or(case.time.start, |progress| progress.time);
        scheme.evaluations = earlier.as_ref().map_or(0, |progress| progress.evaluations);
        let survey = scheme.survey(time, &state, 0.0);
        let first_ranges: Vec<[f64; 2]> =
            survey.fields().iter().map(|field| [field.value.low(), field.value.high()]).collect();
        if !scheme.survey_is_finite() {
            let values_are_finite = scheme.last_survey().fields().iter().all(|field| field.value.is_finite());
            let message = guards::not_finite(scheme.find_non_finite(time, &state), time);
            return Err(if values_are_finite { Error::numerical(message) } else { Error::bad_input(message) });
        }
        let youth = |field| earlier.as_ref().map_or(1.0, |progress| progress.youth(field, &case.time, time));
        if let Some(message) = scheme.find_negative_diffusion(time, &state, youth) {
            return Err(Error::bad_input(message));
        }
        scheme.accept();

        scheme.check_layers(time);
        let mut ranges = first_ranges.clone();
        scheme.allow_for_peaks(&mut state, &mut ranges);
        let mut progress = earlier.unwrap_or_else(|| Progress::at_start(time, &first_ranges, ranges));
        scheme.check_resolution(time, &mut state, &mut progress.textures);
        let mut spare = (1..states_needed(case)).map(|_| scheme.new_state());
        let [next, first, second, rate] = std::array::from_fn(|_| spare.next().unwrap_or_default());
        let arrays = Arrays { now: state, next, work: [first, second], rate };
        let clock = Clock::new(scheme.isa, case);
        let is_field = |slot| matches!(Variable::in_slot(slot), Variable::Field(_));
        Ok(Self {
            scheme,
            progress,

            flag,
            arrays,
            rate_is_known: false,
            has_stepped: false,
            first_ranges,
            clock,
            feedback: Feedback::of_each_field(case),
            switch: case.fields.iter().flat_map(Field::terms).find(|term| case.graph.jumps(term.id, is_field)),
        })
    }

    /// The last good state, at `progress.time`.
    pub fn state(&self) -> &State {
        &self.arrays.now
    }

    /// Takes one step towards `target`, and never past it.
    pub fn step(&mut self, target: f64) -> Result<()> {
        self.meet_the_walls()?;
        let outcome = match self.scheme.case.time.stepping {
            Stepping::Fixed(step) => self.fixed_step(step, target),
            Stepping::Tolerance(tolerance) => self.adaptive_step(tolerance, target),
        };
        let steps = self.progress.steps;
        if outcome.is_ok() && (steps.is_multiple_of(32) || self.progress.time == target) {
            self.scheme.check_resolution(self.progress.time, &mut self.arrays.now, &mut self.progress.textures);
        }
        self.progress.evaluations = self.scheme.evaluations;
        outcome
    }

    /// How the operators are tuned for a step; the Chebyshev method gives diffusion this `rate`.
    fn tuning(&self, method: Method, step: f64, rate: f64) -> Tuning {
        let (case, outlook) = (self.scheme.case, self.scheme.outlook());
        let (is_adaptive, reach) = (matches!(case.time.stepping, Stepping::Tolerance(_)), ssp_reach(case.scheme.order));
        let may_throttle = !is_adaptive && method == Method::Ssp;
        let inflow_weight = if may_throttle { (WALL_SHARE * reach / (step * outlook.wall_rate)).min(1.0) } else { 1.0 };
        let free = (1.0 - step * (outlook.stiffness - (1.0 - inflow_weight) * outlook.wall_rate) / reach).max(0.02);
        let room = if method == Method::Ssp { Room::Ssp { free } } else { Room::Chebyshev { rate } };
        Tuning { step, room, probe: Probe::None, is_adaptive, inflow_weight }
    }

    /// The initial data need not match the walls, and the first snapshot keeps them as they are.
    fn meet_the_walls(&mut self) -> Result<()> {
        let time = self.progress.time;
        if std::mem::replace(&mut self.has_stepped, true) || !self.scheme.impose_wall_values(time, &mut self.arrays.now)
        {
            return Ok(());
        }
        self.scheme.survey(time, &self.arrays.now, 0.0);
        if !self.scheme.survey_is_finite() {
            return Err(Error::numerical(guards::not_finite(
                self.scheme.find_non_finite(time, &self.arrays.now),
                time,
            )));
        }
        self.scheme.accept();
        self.widen_ranges();
        Ok(())
    }

    fn widen_ranges(&mut self) {
        for (range, field) in self.progress.ranges.iter_mut().zip(self.scheme.last_survey().fields()) {
            *range = [range[0].min(field.value.low()), range[1].max(field.value.high())];
        }
    }

    /// Fills `arrays.next`, the state at `end`.
    fn attempt(&mut self, tuning: Tuning, end: f64) {
        let (tuned, outlook) = (self.scheme.tune(tuning), self.scheme.outlook());
        let (scheme, arrays, time) = (&mut self.scheme, &mut self.arrays, self.progress.time);
        let keeps_rate = !arrays.rate.is_empty();
        scheme.begin_step([time, end], &arrays.now, &mut arrays.rate);
        if keeps_rate && (tuned.changed || !self.rate_is_known) {
            scheme.stage(time, &mut arrays.now, crate::scheme::Update::RATE, &mut arrays.rate);
        }
        self.rate_is_known = keeps_rate;
        match tuning.room {
            Room::Ssp { .. } => ssp::step(scheme, arrays, time, tuning.step),
            Room::Chebyshev { .. } => {
                let stages =
                    chebyshev::stages_for(tuning.step * (tuned.rate + outlook.stiffness), outlook.has_transport);
                chebyshev::step(scheme, arrays, time, tuning.step, stages);
            }
        }
        scheme.impose_wall_values(end, &mut arrays.next);
    }

    /// Keeps `arrays.next` within its bounds, and surveys it. Returns whether it had left them.
    fn limit_and_survey(&mut self, end: f64) -> bool {
        let Arrays { now, next, .. } = &mut self.arrays;
        let was_limited = self.scheme.limit([self.progress.time, end], &self.progress.ranges, now, next);
        self.scheme.survey(end, next, (self.flag)());
        was_limited
    }

    /// Makes `arrays.next`, which was surveyed last, the state at `time`.
    fn accept(&mut self, time: f64, tuning: Tuning) -> Result<()> {
        let schedule = &self.scheme.case.time;
        let youth = |field| self.progress.youth(field, schedule, time);
        if let Some(message) = self.scheme.find_negative_diffusion(time, &self.arrays.next, youth) {
            return Err(Error::numerical(message));
        }
        self.scheme.accept();
        std::mem::swap(&mut self.arrays.now, &mut self.arrays.next);
        self.rate_is_known = false;
        let progress = &mut self.progress;
        progress.settled_rate = None;
        (progress.time, progress.last_step) = (time, tuning.step);
        progress.steps += 1;
        progress.chebyshev_steps += u64::from(matches!(tuning.room, Room::Chebyshev { .. }));
        self.widen_ranges();
        self.check_maximum_principle();
        Ok(())
    }

    /// What errors in a field are measured against: half the range of the values that it has had,
    /// so that a small pattern on a large background is followed as closely as a large one.
    fn scale(&self, field: usize) -> f64 {
        let ([low, high], now) = (self.progress.ranges[field], self.scheme.last_survey().fields()[field].value);
        let (low, high) = (low.min(now.low()), high.max(now.high()));
        (0.5 * (high - low)).max(1e-3 * high.max(-low)).max(1e-200)
    }
}
