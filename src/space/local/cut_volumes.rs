//! What the integral of a formula gains where its jumps cut the volumes of points.
//!
//! Such a volume counts each of its materials, just as it does for a source or a capacity. So the integral of a source
//! is what the run delivers, and that of a capacity times its field is what the run stores.

use super::averages::{Mixtures, material_code};
use super::halo::Extension;
use super::nodes::Nodes;
use super::sites::{Site, SiteEvaluator};
use crate::case::Variable;
use crate::equations::Problem;
use crate::expr::Id;
use crate::grid::AXES;

pub(crate) struct CutVolumes {
    evaluator: SiteEvaluator,
    /// Each site has the point whose fields it reads, and its volume. That of the point's own site is negative.
    samples: Vec<([usize; AXES], f64)>,
}

impl CutVolumes {
    /// Returns nothing if the formula has no jump in space. Every rank must call this.
    pub fn new(problem: &Problem, formula: Id) -> Option<Self> {
        let (case, lines, mut graph) = (&problem.case, &problem.lines, problem.case.graph.clone());
        material_code(case, &mut graph, &[formula])?;
        let mut nodes = Nodes::new(problem, graph);
        if let Some(inside) = &case.inside {
            let indicator = nodes.graph.combine("a != 0", &[inside.id]);
            nodes.inputs.is_inside = Some(nodes.tabulate(indicator, Some(Extension::FLAT)));
        }
        let (mixtures, mut sites, mut samples) = (Mixtures::new(&mut nodes, &[formula]), Vec::new(), Vec::new());
        for (place, materials) in &mixtures.points {
            let point = nodes.layout().indices(*place);
            let indices = point.map(|index| index as usize);
            let [batch, lane, vector] = lines.position(indices).expect("a cut point is this rank's");
            let fraction = lines.inside.as_ref().map_or(1.0, |inside| inside.get(batch, lane, vector));
            let shares = materials.clone().map(|material| (mixtures.sites[material], mixtures.shares[material]));
            for (site, share) in shares.chain([(Site::point(point), -1.0)]) {
                sites.push(site);
                samples.push((indices, share * fraction * case.grid.volume(indices)));
            }
        }
        Some(Self { evaluator: SiteEvaluator::new(&nodes.inputs, &nodes.graph, &[formula], &sites), samples })
    }

    /// Returns what this rank adds to the sum over the points. `value` gives a field or an extra input at a point.
    pub fn correction(&mut self, time: f64, value: impl Fn(Variable, [usize; AXES]) -> f64) -> f64 {
        self.evaluator.evaluate(time, |variable, site| value(variable, self.samples[site].0));
        self.samples.iter().zip(self.evaluator.result(0)).map(|((_, volume), value)| volume * value).sum()
    }
}
