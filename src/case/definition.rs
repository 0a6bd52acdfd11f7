//! A whole case, and the order in which its tables are read.

use super::algebraic::{Sequence, assemble};
use super::document::Document;
use super::entry::Entry;
use super::labels::{self, Labels};
use super::lowering::{find_orders, lower};
use super::scope::{Scope, member};
use super::series;
use super::traits::Traits;
use super::{
    Data, Exchange, Field, Formula, Schedule, SchemeOptions, Variable, data, domain, fields, keys, options, schedule,
    writing,
};
use crate::error::Result;
use crate::expr::{Graph, Id};
use crate::grid::{AXES, AxisRule, Grid};
use std::path::Path;
use std::rc::Rc;

#[derive(Clone, Debug)]
pub(crate) struct Case {
    /// The file's name without its extension.
    pub name: String,
    pub title: Option<String>,
    pub graph: Graph,
    pub grid: Rc<Grid>,
    /// The equations hold only where this is not 0.
    pub inside: Option<Formula>,
    /// The evolving fields come first, then the auxiliary ones, and then the derivatives and integrals in formulas.
    pub fields: Vec<Field>,
    /// These are the named fields as the case gives them, before their derivatives became other terms.
    pub as_typed: Vec<Field>,
    /// The solutions are expected to have kinks, at fronts or where materials meet.
    pub has_kinks: bool,
    pub data: Vec<Data>,
    /// Once the files are open, the data that change in time move here, each with a checksum.
    pub records: Vec<(Data, u64)>,
    pub sequence: Sequence,
    pub time: Schedule,
    pub scheme: SchemeOptions,
    /// This clause says why the operator is used.
    pub operator_reason: String,
    pub exchange: Exchange,
    /// These are the ranks along x, y and z, if the case gives them.
    pub process_grid: Option<[usize; AXES]>,
    /// These are about the greatest diffusion and speed along each axis, which say how far the paper's kernels reach.
    pub typical_coefficients: [[f64; 2]; AXES],
    pub output: writing::OutputOptions,
    pub series: series::Series,
    /// The case as TOML, with its overrides applied.
    pub resolved: String,
    pub overrides: Vec<String>,
    /// Each parameter has its value here if it is a constant, and otherwise its formula.
    pub parameters: serde_json::Map<String, serde_json::Value>,
    pub labels: Labels,
    pub warnings: Vec<String>,
}

impl Case {
    /// Returns the fields that have an equation in time. A state holds these.
    pub fn evolving(&self) -> &[Field] {
        &self.fields[..self.fields.partition_point(|field| field.algebraic.is_none())]
    }

    /// Returns the evolving and the auxiliary fields, which are written.
    pub fn named(&self) -> &[Field] {
        &self.fields[..self.as_typed.len()]
    }

    /// Tells whether the equations read a derivative, an integral or an auxiliary field with walls.
    pub fn has_algebraic_terms(&self) -> bool {
        self.fields[self.evolving().len()..].iter().any(Field::is_in_equations)
    }

    /// Each cross-diffusion ∇·(B ∇c) of an evolving field u by another, as (u, c, B).
    pub fn couplings(&self) -> impl Iterator<Item = (usize, usize, &Formula)> {
        let all = self.evolving().iter().enumerate().flat_map(|(index, field)| {
            field.cross_diffusion.iter().map(move |(partner, coupling)| (index, *partner, coupling))
        });
        all.filter(|coupling| self.fields[coupling.1].algebraic.is_none())
    }

    /// Returns those of a field's cross-diffusions that act along an axis.
    pub fn cross_diffusion_along(&self, field: usize, axis: usize) -> impl Iterator<Item = &(usize, Formula)> {
        let acts = move |partner: usize| [field, partner].into_iter().all(|it| self.fields[it].diffuses_along(axis));
        self.fields[field].cross_diffusion.iter().filter(move |(partner, _)| acts(*partner))
    }

    /// Tells whether a field's capacity depends on that field.
    pub fn has_storage(&self, field: usize) -> bool {
        self.fields[field].capacity.reads(&self.graph, |variable| variable == Variable::Field(field))
    }

    /// Tells whether it does so, and on neither the time nor another field.
    pub fn has_plain_storage(&self, field: usize) -> bool {
        let is_another = |variable: Variable| variable != Variable::Field(field) && !variable.is_position();
        self.has_storage(field) && !self.fields[field].capacity.reads(&self.graph, is_another)
    }

    /// Every formula in the equations and on the walls.
    pub fn terms(&self) -> Vec<Id> {
        self.fields.iter().filter(|field| field.is_in_equations()).flat_map(Field::terms).map(|term| term.id).collect()
    }

    /// Returns `resolved` without a long list of output times. With that list in each, the snapshots of a run would
    /// grow as the square of their number.
    pub fn without_long_schedule(&self) -> String {
        /// So many times take about 2 kB, which is less than the rest of the smallest snapshot.
        const MOST_TIMES: usize = 100;
        let mut case: toml::Table = self.resolved.parse().expect("it was written as TOML");
        let output = case.get_mut("output").and_then(toml::Value::as_table_mut);
        match output.and_then(|output| output.remove("times")) {
            Some(toml::Value::Array(times)) if times.len() > MOST_TIMES => {
                format!("# The {} entries of output.times are left out.\n{case}", times.len())
            }
            _ => self.resolved.clone(),
        }
    }

    /// `path` is only used for names; `overrides` have the form `key=value`.
    pub fn parse(path: &Path, text: &str, overrides: &[String]) -> Result<Self> {
        let mut document = Document::parse(&path.to_string_lossy(), text)?;
        overrides.iter().try_for_each(|assignment| document.set(assignment))?;
        let root = Entry::root(&document);
        let top = root.table(keys::TOP)?;
        let domain = top.table("domain", keys::DOMAIN)?;
        let time = top.table("time", keys::TIME)?;
        let output = top.table("output", keys::OUTPUT)?;
        let (mut unknowns, parameters) = (top.members_of("fields")?, top.members_of("parameters")?);
        unknowns.sort_by_cached_key(|field| member(field, "equals").is_some());
        let evolving = unknowns.partition_point(|field| member(field, "equals").is_none());
        if evolving == 0 {
            return Err(root.refuse_name(
                "the case has no fields that evolve",
                "add a table [fields.u] with a line `initial = \"…\"`",
            ));
        }
        if let Some(extra) = unknowns.get(keys::MAX_FIELDS) {
            return Err(extra.refuse_name(format!("a case may have at most {} fields", keys::MAX_FIELDS), "use fewer"));
        }

        let mut warnings = Vec::new();
        let arrays = top.members_of("data")?;
        let mut scope =
            Scope::new(domain::dimensions(&domain), domain::geometry(&domain)?, [&unknowns, &arrays, &parameters])?;
        let labels = labels::read(&domain, domain::dimensions(&domain), &time, &unknowns)?;
        let mut domain = domain::read(&domain, &mut scope)?;
        let mut fields = fields::read(&unknowns, &top.table("boundary", keys::BOUNDARY)?, &domain, &mut scope)?;
        let Scope { graph, calls, .. } = &mut scope;
        let has_algebra = calls.roster.members.len() > evolving;
        if has_algebra {
            find_orders(&mut fields[..evolving], graph, &calls.roster);
        }
        fields::reconcile_walls(&mut fields[..evolving], &mut domain.axes);
        let as_typed = fields.clone();
        for (row, (field, entry)) in fields.iter_mut().zip(&unknowns).enumerate().take(evolving).filter(|_| has_algebra)
        {
            lower(field, row, graph, &mut calls.roster).map_err(|(rule, remedy)| entry.refuse_name(rule, remedy))?;
        }
        let time = schedule::read([&time, &output], &domain.axes, &mut scope, &mut warnings)?;
        let mut series = series::read(&output.members_of("series")?, &domain, &fields, &mut scope)?;
        let sequence =
            assemble((&mut fields, &unknowns), &mut series, &domain, (&mut scope.graph, &mut scope.calls.roster))?;
        let traits = Traits::new(&scope.graph, &domain, (&fields, &sequence), (&time, &series));
        let scheme = top.table("scheme", keys::SCHEME)?;
        let (operator, operator_reason) = options::choose_operator(&scheme, &traits, &scope)?;
        let scheme = options::read_scheme(&scheme, operator, &mut scope)?;
        let rules = if scheme.is_local() { traits.axis_rules() } else { [AxisRule::PLAIN; AXES] };
        let typical_coefficients = if scheme.is_local() { [[0.0; 2]; AXES] } else { traits.typical_coefficients() };
        let has_kinks = fields.iter().any(|field| traits.has_kinks(field));
        let name = path.file_stem().map_or("case".into(), |stem| stem.to_string_lossy().into_owned());
        let output = writing::read(&output, &name, &mut scope)?;
        let data =
            arrays.iter().map(|entry| data::read(entry, path, domain.axes.len(), &mut scope)).collect::<Result<_>>()?;
        let parallel = top.table("parallel", keys::PARALLEL)?;
        let process_grid = options::read_process_grid(&parallel, domain.axes.len(), &mut scope)?;
        scope.check_overrides([&unknowns, &arrays, &parameters])?;
        Ok(Self {
            data,
            records: Vec::new(),
            title: top.optional("title", Entry::text)?.map(String::from),
            exchange: parallel.optional("exchange", Entry::choice)?.unwrap_or_default(),
            process_grid,
            typical_coefficients,
            output,
            series,
            resolved: toml::to_string(&document.root.to_toml()).expect("a table is valid TOML"),
            overrides: overrides.to_vec(),
            parameters: parameters.iter().map(|entry| (entry.name().into(), scope.parameter(entry))).collect(),
            labels,
            graph: scope.graph,
            name,
            grid: Rc::new(Grid::with_metric(&domain.axes, domain.geometry, rules)),
            inside: domain.inside,
            fields,
            as_typed,
            has_kinks,
            sequence,
            time,
            scheme,
            operator_reason,
            warnings,
        })
    }
}
