//! The keys of each table, and the limits on what they hold.

pub(super) const TOP: &[&str] = &["title", "parameters", "domain", "fields", "time", "scheme", "parallel", "output"];
pub(super) const DOMAIN: &[&str] = &["x", "y", "cells"];
pub(super) const FIELD: &[&str] = &["initial", "diffusion", "velocity", "source", "exact"];
pub(super) const TIME: &[&str] = &["start", "end", "step", "cfl", "tolerance", "method", "steady", "wall_limit"];
pub(super) const SCHEME: &[&str] = &["order", "operator", "damping", "beta_diffusion", "beta_transport"];
pub(super) const PARALLEL: &[&str] = &["exchange"];
pub(super) const OUTPUT: &[&str] = &["directory", "every", "times", "compression", "restart_every", "restart_keep"];

/// Names that are set aside for features that do not exist yet.
const RESERVED: &[&str] = &["boundary", "data", "flux", "cross_diffusion", "quadrature"];

pub(crate) const MAX_FILE_BYTES: usize = 4 << 20;
pub(super) const MAX_FIELDS: usize = 256;
pub(super) const MAX_CELLS: usize = 1 << 30;
pub(super) const MAX_SNAPSHOTS: usize = 1_000_000;

/// The remedy for a key that is spelt correctly but is in the wrong table.
pub(super) fn belongs_elsewhere(name: &str) -> Option<String> {
    if RESERVED.contains(&name) {
        return Some(format!("remove it: this version of kernmpi does not support `{name}`"));
    }
    if TOP.contains(&name) {
        return Some(format!("`{name}` belongs at the top level of the file"));
    }
    let tables = [
        ("domain", DOMAIN),
        ("fields.<name>", FIELD),
        ("time", TIME),
        ("scheme", SCHEME),
        ("parallel", PARALLEL),
        ("output", OUTPUT),
    ];
    let (table, _) = tables.iter().find(|(_, keys)| keys.contains(&name))?;
    Some(format!("`{name}` belongs under [{table}]"))
}
