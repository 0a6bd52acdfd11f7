//! How the formulas of a case depend on time: where they switch, and where they pulse.

use super::probe::Probe;
use super::problem::Problem;
use super::pulses::{PulseSearch, Pulsing};
use super::switches::{Resolution, Switch, SwitchSearch};
use crate::case::{Case, Field, Formula, Stepping, Variable};
use crate::expr::{Feature, Graph, Id, Interval, Reach, conditions, features, gradients, jumps, parts_in};
use crate::grid::{AXES, Side};
use std::collections::{BTreeMap, BTreeSet};

/// Switches that are this close, relative to the time, are one: `t > 0.3` and `10*t > 3` may differ by rounding.
const SAME_TIME: f64 = 32.0 * f64::EPSILON;
/// At t = 0, the time counts as this part of the run.
pub(crate) const EARLIEST_TIME: f64 = 1e-30;
/// Three switches of one part within this part of the run are taken for noise.
const LEAST_SPACING: f64 = 1e-13;
/// Where an edge passes three grid points within this many times the tolerance times the run, to land on each takes
/// more steps than to cross them under the control of the error.
const LEAST_MOVING_SPACING: f64 = 0.05;

/// The parts of some formulas that are searched together.
struct Group {
    probe: Probe,
    switches: SwitchSearch,
    pulses: PulseSearch,
}

pub(crate) struct Forcing {
    /// The first holds what depends on time alone. The others hold what is entangled with the place or the fields,
    /// inside the domain or on one wall.
    groups: Vec<Group>,
    pub resolution: Resolution,
    /// This is scratch for the sizes of a group's signals.
    sizes: Vec<f64>,
}

impl Forcing {
    /// Every rank must call this. Fixed steps need only the jumps that come at the same time everywhere.
    pub fn new(problem: &Problem) -> Self {
        let case = &*problem.case;
        let duration = case.time.end - case.time.start;
        let resolution = Resolution { relative: SAME_TIME, earliest: EARLIEST_TIME * duration };
        let tolerance = if let Stepping::Tolerance(tolerance) = case.time.stepping { Some(tolerance) } else { None };
        let mut groups = Vec::new();
        if depends_on_time(case) {
            let (graph, signals) = uniform_signals(case);
            let search = SwitchSearch {
                switches: chosen(&graph, &signals, |feature| feature.can_switch),
                signals: signals.clone(),
                dimensions: Vec::new(),
                finds_kinks: tolerance.is_some(),
                least_spacing: LEAST_SPACING * duration,
                resolution,
                scratch: Default::default(),
            };
            let probe = Probe::new(&graph, &signals, &case.grid, None);
            groups.push(Group::new(probe, search, &all_features(&graph, &signals)));
        }
        for (wall, terms) in entangled_terms(case) {
            let mut probe = Probe::with_data(problem, &terms, wall);
            let moves = |feature: &Feature| feature.can_jump && feature.reach == Reach::Coordinates;
            let mut search = SwitchSearch {
                switches: chosen(&case.graph, &terms, |feature| moves(feature) && tolerance.is_some()),
                signals: parts_in(&case.graph, &terms, Variable::Time.slot(), &coordinates()),
                dimensions: probe.coordinates(),
                finds_kinks: false,
                least_spacing: LEAST_MOVING_SPACING * tolerance.unwrap_or(0.0) * duration,
                resolution,
                scratch: Default::default(),
            };
            // A field may shut a switch off for now, but not for good.
            probe.set_fields(|_| [-f64::MAX.sqrt(), f64::MAX.sqrt()]);
            search.drop_idle_parts(&mut probe, Interval::new(case.time.start, case.time.end));
            let mut features = all_features(&case.graph, &terms);
            features.retain(|feature| feature.reach != Reach::Nothing);
            groups.push(Group::new(probe, search, &features));
        }
        Self { groups, resolution, sizes: Vec::new() }
    }

    /// The fields are taken to stay within these ranges.
    pub fn set_fields(&mut self, range: impl Fn(usize) -> [f64; 2]) {
        self.groups.iter_mut().for_each(|group| group.probe.set_fields(&range));
    }

    /// Returns the first switch between two times.
    pub fn next_switch(&mut self, [start, mut end]: [f64; 2]) -> Option<Switch> {
        let mut first = None;
        for Group { probe, switches, .. } in &mut self.groups {
            if let Some(switch) = switches.next(probe, Interval::new(start, end)) {
                // A jump that comes with a kink must not be hidden by it.
                let is_same = |other: &Switch| other.before - switch.before <= self.resolution.at(switch.before);
                let twin: Switch = first.filter(is_same).unwrap_or(switch);
                first = Some(Switch { jumps: switch.jumps || twin.jumps, is_uniform: twin.is_uniform, ..switch });
                end = switch.after;
            }
        }
        first
    }

    /// Returns a time near the peak of a pulse that a step between two times would hide. If the entangled terms are
    /// known to be gentle, they are left out.
    pub fn hidden_pulse(&mut self, [start, end]: [f64; 2], is_gentle: bool) -> Option<f64> {
        let mut groups = self.groups.iter_mut().take(if is_gentle { 1 } else { usize::MAX });
        groups.find_map(|group| group.pulses.find(&mut group.probe, Interval::new(start, end)))
    }

    /// Says whether the entangled terms can hide no pulse from any `step` between two times.
    pub fn is_gentle(&mut self, [start, end]: [f64; 2], step: f64) -> bool {
        let mut groups = self.groups.iter_mut().skip(1);
        groups.all(|group| group.pulses.is_gentle(&mut group.probe, Interval::new(start, end), step))
    }

    /// Returns a time up to which no formula switches, passes a peak or falls to half its size.
    pub fn calm_until(&mut self, [start, end]: [f64; 2]) -> f64 {
        let mut end = self.next_switch([start, end]).map_or(end, |switch| switch.before);
        end = self.hidden_pulse([start, end], false).unwrap_or(end);
        for Group { probe, switches, .. } in &mut self.groups {
            let size = |probe: &Probe, signal| probe.enclosure.bounds(signal).value.magnitude();
            probe.evaluate(Interval::point(start));
            self.sizes.clear();
            self.sizes.extend(switches.signals.iter().map(|&signal| size(probe, signal)));
            probe.evaluate(Interval::point(end));
            for (&signal, first) in switches.signals.iter().zip(&self.sizes) {
                while size(probe, signal) < 0.5 * first && end - start > self.resolution.at(start) {
                    end = start.midpoint(end);
                    probe.evaluate(Interval::point(end));
                }
            }
        }
        end
    }
}

impl Group {
    fn new(probe: Probe, switches: SwitchSearch, features: &[Feature]) -> Self {
        let pulsing = features.iter().filter(|feature| feature.can_pulse);
        let dimensions = probe.enclosure.dimensions_of(&Vec::from_iter(pulsing.clone().map(|feature| feature.id)));
        let parts = pulsing.zip(dimensions).map(|(feature, read)| Pulsing::new(feature.id, feature.is_sigmoid, read));
        Self { pulses: PulseSearch::new(parts.collect()), probe, switches }
    }
}

pub(crate) fn depends_on_time(case: &Case) -> bool {
    case.graph.inputs(&case.terms()).contains(&Variable::Time.slot())
}

/// Says whether any formula changes with the time, other than at switches on which the steps land.
pub(crate) fn drifts_in_time(case: &Case) -> bool {
    let (mut graph, time) = (case.graph.clone(), Variable::Time.slot());
    let slopes = gradients(&mut graph, &case.terms(), |slot| slot == time);
    let has_slope = slopes.iter().flat_map(|slopes| slopes.values()).any(|&slope| !graph.is_zero(slope));
    has_slope || (depends_on_time(case) && jumping_term(case).is_some())
}

/// Returns a term with a jump on which steps cannot always land, since it comes with the fields or moves over the grid.
pub(crate) fn jumping_term(case: &Case) -> Option<&Formula> {
    let is_field = |slot| matches!(Variable::in_slot(slot), Variable::Field(_));
    let moves = |feature: &Feature| feature.can_jump && feature.reach != Reach::Nothing && !feature.is_record;
    let jumps = |id| jumps(&case.graph, id, is_field) || all_features(&case.graph, &[id]).iter().any(moves);
    case.fields.iter().flat_map(Field::terms).find(|term| jumps(term.id))
}

/// Says whether some part of a formula changes after `time` by more than a millionth of what it does over the run.
pub(crate) fn changes_after(case: &Case, time: f64) -> bool {
    const SPANS: usize = 1024;
    let (graph, signals) = uniform_signals(case);
    let mut probe = Probe::new(&graph, &signals, &case.grid, None);
    let [rest, whole] = [time, case.time.start].map(|from| {
        let (at, mut changes) =
            (|span: usize| from + (case.time.end - from) * span as f64 / SPANS as f64, vec![0.0; signals.len()]);
        for span in 0..SPANS {
            probe.evaluate(Interval::new(at(span), at(span + 1)));
            for (change, bounds) in changes.iter_mut().zip(signals.iter().map(|&id| probe.enclosure.bounds(id))) {
                *change += if bounds.is_steady { 0.0 } else { bounds.value.width().min(f64::MAX / SPANS as f64) };
            }
        }
        changes
    });
    rest.into_iter().zip(whole).any(|(rest, whole)| rest > 1e-6 * whole)
}

fn coordinates() -> [usize; AXES] {
    std::array::from_fn(|axis| Variable::Coordinate(axis).slot())
}

fn all_features(graph: &Graph, formulas: &[Id]) -> Vec<Feature> {
    features(graph, formulas, Variable::Time.slot(), &coordinates())
}

fn chosen(graph: &Graph, formulas: &[Id], is_chosen: impl Fn(&Feature) -> bool) -> Vec<Id> {
    all_features(graph, formulas).into_iter().filter(is_chosen).map(|feature| feature.id).collect()
}

/// Returns the largest parts that depend on time alone, and the records, whose knots are the same everywhere.
fn uniform_signals(case: &Case) -> (Graph, Vec<Id>) {
    let (mut graph, terms) = (case.graph.clone(), case.terms());
    let mut signals = parts_in(&graph, &terms, Variable::Time.slot(), &[]);
    let conditions = BTreeSet::from_iter(conditions(&graph, &terms));
    // A condition switches where it becomes zero, which need not be a jump of its own.
    let truths: Vec<Id> = signals.iter().copied().filter(|signal| conditions.contains(signal)).collect();
    signals.extend(truths.into_iter().map(|condition| graph.combine("a != 0", &[condition])));
    signals.extend(chosen(&graph, &terms, |feature| feature.is_record && feature.reach != Reach::Nothing));
    (graph, signals)
}

/// Returns the terms in which time is entangled with something else, by the wall on which they hold.
fn entangled_terms(case: &Case) -> BTreeMap<Option<Side>, Vec<Id>> {
    let entangled = chosen(&case.graph, &case.terms(), |feature| feature.is_entangled);
    let mut groups = BTreeMap::<_, Vec<Id>>::new();
    for field in &case.fields {
        for term in field.terms().filter(|term| entangled.binary_search(&term.id).is_ok()) {
            let holds_it = |formula: &Formula| std::ptr::eq(formula, term);
            let wall = field.sides().find(|(_, wall)| wall.formula().is_some_and(holds_it)).map(|(side, _)| side);
            groups.entry(wall).or_default().push(term.id);
        }
    }
    groups
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::parallel::Communicator;

    /// Returns how many parts are visited to set up the searches of a source, and to search before one step.
    fn work(source: &str) -> usize {
        let text = format!(
            "domain = {{ x = [0, 1], cells = 256 }}\ntime.end = 1\nfields.u = {{ initial = 1, source = '{source}' }}"
        );
        let case = Case::parse("case".as_ref(), &text, &[]).unwrap();
        let mut forcing = Forcing::new(&Problem::new(&Communicator::alone(), &case.into()).unwrap());
        forcing.set_fields(|_| [1.0, 2.0]);
        forcing.next_switch([0.5, 0.6]);
        forcing.is_gentle([0.5, 0.6], 1e-3);
        forcing.hidden_pulse([0.5, 0.501], false);
        forcing.calm_until([0.5, 0.6]);
        forcing.groups.iter().map(|group| group.probe.enclosure.work).sum()
    }

    /// Eight times the terms would take 64 times the work if it grew as the square of the length.
    #[test]
    fn the_work_of_the_searches_grows_as_the_length_of_a_formula() {
        let terms = [
            "sin(300*K*x + t)*u",
            "exp(-((t - K)/0.01)^2)*cos(K*x)",
            "(t > K)*cos(K*x)",
            "exp(-((x - K - t/9)/0.02)^2)",
            "(t > K)*exp(-((x - K - t/9)/0.02)^2)",
            "(x < K + 1e9*(t - 0.55))",
            "if(abs(x - K - t) < 0.1, 0.1 - abs(x - K - t), 0)",
        ];
        for (term, whole) in terms.into_iter().flat_map(|term| ["SUM", "u*(x < 0.9)*(SUM)/3"].map(|it| (term, it))) {
            let [short, long] = [40, 320].map(|count| {
                let terms = (1..=count).map(|k| term.replace('K', &(f64::from(k) / f64::from(count)).to_string()));
                work(&whole.replace("SUM", &terms.collect::<Vec<_>>().join(" + ")))
            });
            assert!(short > 0 && long < 16 * short, "{whole} of {term}: {short}, then {long}");
        }
    }
}
