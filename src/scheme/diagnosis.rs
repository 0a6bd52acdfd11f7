//! Says what is wrong with a state, and where. Only the tests on a survey are quick; all is collective.

use super::Scheme;
use crate::case::Variable;
use crate::expr::{Graph, Id};
use crate::model::{Sampler, State, blocks};
use crate::simd::{LANES, flat};
use crate::text::short;

/// A diffusion that depends on the fields may dip this far below zero, relative to its maximum, as
/// it does where a front undershoots. It then counts as zero.
const UNDERSHOOT: f64 = 0.02;
const ROUNDING: f64 = 1e-12;

/// A search through the stages of a step for the first thing that is not finite.
pub(super) enum Inquiry {
    Closed,
    Open,
    Found(String),
}

impl Scheme<'_> {
    pub fn survey_is_finite(&self) -> bool {
        self.surveyor.candidate.fields().iter().all(|field| field.is_finite())
    }

    /// Whether a divisor in a source had one sign everywhere at the start of the step, and has not now.
    pub fn survey_crossed_a_zero_divisor(&self) -> bool {
        let mut pairs = self.surveyor.current.divisors().iter().zip(self.surveyor.candidate.divisors());
        pairs.any(|(before, now)| (before.low() > 0.0 && now.low() < 0.0) || (before.high() < 0.0 && now.high() > 0.0))
    }

    /// The first field or term that is NaN or infinite somewhere.
    pub fn find_non_finite(&self, time: f64, state: &State) -> Option<String> {
        let mut graph = self.case.graph.clone();
        let is_initial = time == self.case.time.start && self.evaluations == 0;
        let values = self.case.initial_order.iter().map(|&index| {
            let field = &self.case.fields[index];
            (
                graph.input(Variable::Field(index).slot()),
                if is_initial { field.initial.to_string() } else { field.name.clone() },
            )
        });
        let mut suspects: Vec<(Id, String)> = values.collect();
        let terms = self.case.fields.iter().flat_map(|field| field.terms()).filter(|term| term.value.is_none());
        suspects.extend(terms.map(|term| (term.id, term.to_string())));
        suspects.into_iter().find_map(|(id, name)| {
            Some(format!("{name} is {}", self.locate(&graph, id, time, state, |value| !value.is_finite())?))
        })
    }

    /// From now on, every stage is searched for what is not finite.
    pub fn open_inquiry(&mut self) {
        self.inquiry = Inquiry::Open;
    }

    pub(super) fn pursue_inquiry(&mut self, time: f64, state: &State) {
        if matches!(self.inquiry, Inquiry::Open)
            && let Some(finding) = self.find_non_finite(time, state)
        {
            self.inquiry = Inquiry::Found(finding);
        }
    }

    /// The first thing found.
    pub fn close_inquiry(&mut self) -> Option<String> {
        match std::mem::replace(&mut self.inquiry, Inquiry::Closed) {
            Inquiry::Found(finding) => Some(finding),
            _ => None,
        }
    }

    /// The first diffusion that is negative or indefinite in the state last surveyed. A new front is narrower
    /// than a cell, so its undershoot is set against its field's `youth` times the present maximum.
    pub fn find_negative_diffusion(
        &mut self,
        time: f64,
        state: &State,
        youth: impl Fn(usize) -> f64,
    ) -> Option<String> {
        let survey = &self.surveyor.candidate;
        for (sign, range) in self.surveyor.signs.iter().zip(survey.signs()) {
            let diffusions = survey.fields()[sign.field].diffusion;
            let largest = if sign.is_diffusion { diffusions[0].high().max(diffusions[1].high()) } else { range.high() };
            let (low, largest) = (range.low(), largest.max(0.0));
            if low >= -ROUNDING * largest {
                continue;
            }
            let youth = sign.vanishes_with.iter().map(|&field| youth(field)).fold(1.0, f64::max);
            if self.evaluations > 0 && sign.is_nonlinear && low >= -(UNDERSHOOT * youth).min(1.0) * largest {
                if low < -0.1 * UNDERSHOOT * youth * largest {
                    self.warnings.once("undershoot", || {
                        format!(
                            "{} {} at t = {}; it counts as 0 there, \
                             and scheme.quadrature = \"weno\" keeps fronts within their bounds",
                            sign.complaint,
                            short(low),
                            short(time)
                        )
                    });
                }
                continue;
            }
            let (what, place) = (
                &sign.complaint,
                self.locate(&self.surveyor.graph, sign.id, time, state, |value| value <= low).unwrap_or_default(),
            );
            return Some(format!(
                "{what} {place}\nhelp: diffusion that runs backwards has no stable solution; keep it at or above 0, \
                 as with max(0, …), and a tensor positive semi-definite"
            ));
        }
        None
    }

    /// The value of a field where it is largest in size, and the place.
    pub fn find_peak(&self, field: usize, time: f64, state: &State) -> String {
        let (mut graph, peak) = (Graph::default(), self.surveyor.current.fields()[field].value.magnitude());
        let id = graph.input(Variable::Field(field).slot());
        self.locate(&graph, id, time, state, |value| value.abs() >= peak).unwrap_or_default()
    }

    /// The place where the source is stiffest in the state last surveyed.
    pub fn find_stiffest(&self, time: f64, state: &State) -> String {
        let (surveyor, peak) = (&self.surveyor, self.surveyor.candidate.stiffness());
        self.locate(&surveyor.graph, surveyor.stiffness, time, state, |value| value >= peak).unwrap_or_default()
    }

    /// "VALUE at x = …, t = …, where u = …" for the first point of the grid at which a formula `offends`.
    pub fn locate(
        &self,
        graph: &Graph,
        id: Id,
        time: f64,
        state: &State,
        offends: impl Fn(f64) -> bool,
    ) -> Option<String> {
        let mut sampler = Sampler::new(self.isa, graph, &[id]);
        let mut first: Option<(usize, f64, [usize; 2])> = None;
        for block in blocks(&self.frame, time, state, 0..self.frame.batches()) {
            sampler.evaluate(&block);
            for (index, &value) in flat(sampler.result(0)).iter().enumerate().filter(|(_, value)| offends(**value)) {
                let (line, point) = (self.frame.line(block.batch, index % LANES), block.points.start + index / LANES);
                let number = self.frame.point_number(line, point);
                first = first.filter(|(least, ..)| *least <= number).or(Some((number, value, [line, point])));
            }
        }
        self.world.earliest(first.map(|(number, value, [line, point])| {
            let mut text = format!("{} at {}, t = {}", short(value), self.frame.describe(number), short(time));
            let fields = graph.inputs(&[id]).into_iter().filter_map(|slot| match Variable::in_slot(slot) {
                Variable::Field(field) if !graph.is_input(id) => Some(field),
                _ => None,
            });
            for (position, field) in fields.take(8).enumerate() {
                let (lead, name) = (if position == 0 { ", where" } else { "," }, &self.case.fields[field].name);
                text += &format!("{lead} {name} = {}", short(state[field].get(line, point)));
            }
            (number, text)
        }))
    }
}
